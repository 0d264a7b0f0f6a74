" Highlighting for QRE, since Vim and Neovim do not read TextMate grammars.
if exists("b:current_syntax")
  finish
endif

syntax keyword qreKeyword as combine const else emit emits enum fn fold for if in iter lanes let main match
syntax keyword qreKeyword and not or param pub query require split stream type use yield
syntax keyword qreConstant any empty false true
syntax keyword qreType bool float int
syntax match qreKeyword /^\(test\|claim\)\ze *"/
syntax match qreKeyword /\(\<lanes\s\+\)\@16<=\(all\|first\|latest\)\>/
syntax match qreType /\<\u\w*/
syntax match qreNumber /\<\d[0-9_]*\(\.\d[0-9_]*\)\?\([eE][+-]\d\+\)\?[0-9A-Za-zµ]*/
syntax match qreOperator />>\|<-\|->\|=>/
syntax match qreString /"[^"]*"/
syntax match qreComment "//.*" contains=@Spell

highlight default link qreKeyword Keyword
highlight default link qreConstant Constant
highlight default link qreType Type
highlight default link qreNumber Number
highlight default link qreOperator Operator
highlight default link qreString String
highlight default link qreComment Comment

let b:current_syntax = "qre"
