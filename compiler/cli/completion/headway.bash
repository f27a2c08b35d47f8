# Bash completion for headway. Commands and flags come from its own help.
_headway() {
  local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]} command=${COMP_WORDS[1]} choices
  if ((COMP_CWORD == 1)); then
    choices="--help --version $("$1" --help | sed -n '/^Subcommands/,/^$/s/^  \([a-z]\+\) .*/\1/p')"
  elif [[ $word == -* ]]; then
    choices=$("$1" "$command" --help 2>/dev/null | grep -oE '^  (-[a-z],)?--[a-z]+' | grep -oE -- '--[a-z]+')
  elif [[ $before == --* ]]; then
    choices=$("$1" "$command" --help 2>/dev/null | grep -oE -- "^  $before [a-z]+(\|[a-z]+)+" | sed 's/.* //; s/|/ /g')
  fi
  # With no choices, the shell completes the names of files.
  mapfile -t COMPREPLY < <(compgen -W "${choices-}" -- "$word")
}
complete -o default -F _headway headway
