// The syntax of .perf files.
//
// compiler/syntax/token_layout.cpp stands between the lexer and the parser. It decides which line breaks and commas
// end a statement, and turns those into END; it also marks units, `as` and the words of a question.
// Only declarations have keywords, and even these are names wherever a name fits. Steps such as `choose` and `repeat`
// share one form and get their meaning in compiler/check, so a new one cannot break an existing model.
grammar Perf;

tokens { END, UNIT, PER, SCENARIO, SWEEP, FIND, EXPECT, IN, STEP, UNDER, WHERE, ALSO, AS, FIT, TO, METRIC, STATE }

model : (END | declaration)* EOF ;

// The texts of flags: --set, and those that take one value.
setting : name ASSIGN expression END* EOF ;
value : expression END* EOF ;

declaration
    : (importDeclaration | valueDeclaration | deviceDeclaration | workloadDeclaration | topology | question) END
    ;

importDeclaration : IMPORT STRING ;
valueDeclaration : (PARAM | LET | METRIC) name ASSIGN expression ;
deviceDeclaration : (DEVICE | TYPE) name subscript? COLON name body? | STATE name ASSIGN expression ;
workloadDeclaration : WORKLOAD name body ;

question
    : SCENARIO name body                                                       # scenario
    | SWEEP axis (ALSO axis)*                                                  # sweep
    | FIND goal = name axis (UNDER under = name)? WHERE expression             # find
    | EXPECT expression                                                        # expect
    | FIT axis (ALSO axis)* TO expression (WHERE expression)? LBRACE (END | pairing)* RBRACE # fit
    ;
pairing : expression ASSIGN expression END ;
axis : name IN expression (RANGE expression (STEP expression)?)? ;

body : LBRACE (END | property | part)* RBRACE ;
property : (PARAM | LET)? name ASSIGN expression body? END ;
part : (deviceDeclaration | topology) END ;

topology : TOPOLOGY LBRACE (END | route)* RBRACE ;
route : name (arguments? ARROW | parameters? ASSIGN) path END ;
parameters : LPAREN (parameter (COMMA parameter)* COMMA?)? RPAREN ;
parameter : name (ASSIGN expression)? ;
path : step (ARROW step)* ;
step : branch | segment (DOT segment)* (arguments (AS name)?)? (block otherwise?)? ;
branch : IF expression block otherwise? ;
otherwise : ELSE (block | branch) ;
block : LBRACE (END | arm)* RBRACE ;
arm : (expression COLON)? path END ;

expression
    : primary                                                        # operand
    | <assoc = right> expression operation = CARET expression        # binary
    | operation = (MINUS | PLUS) expression                          # unary
    | expression operation = (STAR | SLASH) expression               # binary
    | expression operation = (PLUS | MINUS) expression               # binary
    | expression operation = (LT | LE | GT | GE | EQ | NE) expression # binary
    | operation = NOT expression                                     # unary
    | expression operation = AND expression                          # binary
    | expression operation = OR expression                           # binary
    | IF expression THEN expression ELSE expression                  # conditional
    ;

primary
    : NUMBER numerator = UNIT? (PER denominator = UNIT)?  # literal
    | STRING                                              # text
    | segment (DOT segment)+ arguments?                   # metric
    | name subscript                                      # member
    | name arguments?                                     # reference
    | LPAREN expression RPAREN                            # group
    | LBRACKET (expression (COMMA expression)* COMMA?)? RBRACKET # list
    ;

arguments : LPAREN (argument (COMMA argument)* COMMA?)? RPAREN ;
argument : (name ASSIGN)? expression ;
subscript : LBRACKET expression RBRACKET ;
segment : name subscript? ;

name : NAME | IMPORT | PARAM | LET | DEVICE | TYPE | WORKLOAD | TOPOLOGY ;

IMPORT : 'import' ;
PARAM : 'param' ;
LET : 'let' ;
DEVICE : 'device' ;
TYPE : 'type' ;
WORKLOAD : 'workload' ;
TOPOLOGY : 'topology' ;
IF : 'if' ;
THEN : 'then' ;
ELSE : 'else' ;
AND : 'and' ;
OR : 'or' ;
NOT : 'not' ;
NAME : LETTER (LETTER | [0-9])* ;

NUMBER : (DIGITS ('.' DIGITS)? | '.' DIGITS) ([eE] [+-]? [0-9]+)? ;
STRING : '"' ~["\n]* '"' ;

ARROW : '->' ;
RANGE : '..' ;
DOT : '.' ;
ASSIGN : '=' ;
COLON : ':' ;
COMMA : ',' ;
SEMICOLON : ';' ;
LPAREN : '(' ;
RPAREN : ')' ;
LBRACKET : '[' ;
RBRACKET : ']' ;
LBRACE : '{' ;
RBRACE : '}' ;
PLUS : '+' ;
MINUS : '-' ;
STAR : '*' ;
SLASH : '/' ;
CARET : '^' ;
PERCENT : '%' ;
LT : '<' ;
LE : '<=' ;
GT : '>' ;
GE : '>=' ;
EQ : '==' ;
NE : '!=' ;

NEWLINE : '\n' ;
COMMENT : ('#' | '//') ~'\n'* -> channel(HIDDEN) ;
// With the no-break, thin and zero-width spaces that text gathers from documents and web pages.
SPACE : [ \t\f\r\u001A\u00A0\u2000-\u200B\u202F\u3000\uFEFF]+ -> skip ;

// The lexer never fails: the parser reports these in context.
OPEN_STRING : '"' ~["\n]* ;
STRAY : . ;

fragment DIGITS : [0-9] ('_'? [0-9])* ;
fragment LETTER : [A-Za-z_\u00B5\u00C0-\u00D6\u00D8-\u00F6\u00F8-\u1FFF\u3040-\uD7FF] ;
