package class

import (
	"strings"

	qr "github.com/piglig/go-qr"
)

// quietZone is the blank margin that a QR code needs, in modules.
const quietZone = 4

func qrSVG(link string) ([]byte, error) {
	code, err := qr.EncodeText(link, qr.Low)
	if err != nil {
		return nil, err
	}
	return code.ToSVGBytes(qr.NewQrCodeImgConfig(1, quietZone, qr.WithOptimalSVG()))
}

// QRText draws a link as a QR code for a terminal, two modules to a character.
// It sets its own colours, since not every phone reads light on dark.
func QRText(link string) (string, error) {
	const blackOnWhite, plain = "\x1b[38;5;16;48;5;231m", "\x1b[0m"
	code, err := qr.EncodeText(link, qr.Low)
	if err != nil {
		return "", err
	}
	blocks := map[[2]bool]string{{false, false}: " ", {true, false}: "▀", {false, true}: "▄", {true, true}: "█"}
	var text strings.Builder
	for y := -quietZone; y < code.Size()+quietZone; y += 2 {
		text.WriteString(blackOnWhite)
		for x := -quietZone; x < code.Size()+quietZone; x++ {
			text.WriteString(blocks[[2]bool{code.Module(x, y), code.Module(x, y+1)}])
		}
		text.WriteString(plain + "\n")
	}
	return text.String(), nil
}
