package diagram

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// texSpellings need no package, and no font beyond those that come with TeX.
var texSpellings = map[rune]string{
	'\\': `$\backslash$`, '{': `$\{$`, '}': `$\}$`, '$': `\$`, '&': `\&`, '#': `\#`, '%': `\%`, '_': `\_`,
	'^': `\^{}`, '~': `\~{}`, '<': `$<$`, '>': `$>$`, '|': `$|$`, '"': `''`, '`': "{}`",
	'“': "{}``", '”': `''`, '‘': "{}`", '’': `'`, '–': `--`, '—': `---`, '…': `\ldots{}`, '\u00a0': `~`,
	'→': `$\rightarrow$`, '←': `$\leftarrow$`, '↵': `$\hookleftarrow$`, '≤': `$\le$`, '≥': `$\ge$`, '≠': `$\ne$`, '×': `$\times$`,
	'ß': `\ss{}`, 'æ': `\ae{}`, 'Æ': `\AE{}`, 'œ': `\oe{}`, 'Œ': `\OE{}`, 'ø': `\o{}`, 'Ø': `\O{}`, 'ł': `\l{}`, 'Ł': `\L{}`,
	'α': `$\alpha$`, 'β': `$\beta$`, 'γ': `$\gamma$`, 'δ': `$\delta$`, 'ε': `$\epsilon$`,
}

var texAccents = map[rune]string{
	0x300: "\\`", 0x301: `\'`, 0x302: `\^`, 0x303: `\~`, 0x304: `\=`, 0x306: `\u`, 0x307: `\.`,
	0x308: `\"`, 0x30A: `\r`, 0x30B: `\H`, 0x30C: `\v`, 0x327: `\c`,
}

// EscapeTeX writes one line of text so that LaTeX prints it and never obeys it.
// A character that pdfLaTeX would stop at prints as a question mark there, and
// is left to the font in XeLaTeX and LuaLaTeX.
func EscapeTeX(text string) string {
	var out strings.Builder
	for _, r := range norm.NFC.String(text) {
		parts := []rune(norm.NFD.String(string(r)))
		switch {
		case texSpellings[r] != "":
			out.WriteString(texSpellings[r])
		case r < utf8.RuneSelf:
			out.WriteRune(r)
		case len(parts) == 2 && parts[0] < utf8.RuneSelf && texAccents[parts[1]] != "":
			out.WriteString(texAccents[parts[1]] + "{" + string(parts[0]) + "}")
		default:
			out.WriteString(`{\ifdefined\Umathcode ` + string(r) + `\else?\fi}`)
		}
	}
	return out.String()
}
