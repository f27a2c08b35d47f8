#compdef headway
# Zsh completion for headway. Commands and flags come from its own help.
local -a choices
if ((CURRENT == 2)); then
  choices=(--help --version $($words[1] --help | sed -n '/^Subcommands/,/^$/s/^  \([a-z]\+\) .*/\1/p'))
elif [[ $words[CURRENT] == -* ]]; then
  choices=($($words[1] $words[2] --help 2>/dev/null | grep -oE '^  (-[a-z],)?--[a-z]+' | grep -oE -- '--[a-z]+'))
elif [[ $words[CURRENT-1] == --* ]]; then
  choices=($($words[1] $words[2] --help 2>/dev/null | grep -oE -- "^  $words[CURRENT-1] [a-z]+(\|[a-z]+)+" | sed 's/.* //; s/|/ /g'))
fi
if ((${#choices})); then compadd -a choices; else _files; fi
