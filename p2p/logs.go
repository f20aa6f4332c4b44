package p2p

import (
	"io"
	"log"
	"log/slog"
	"sync"

	golog "github.com/ipfs/go-log/v2"
	"github.com/libp2p/go-libp2p/gologshim"
	"go.uber.org/zap/zapcore"
)

// libraryLog can be pointed elsewhere at any time, whereas libp2p's loggers
// keep for good the handler that they first used.
var libraryLog switchedWriter

type switchedWriter struct {
	mu sync.Mutex
	to io.Writer
}

func (w *switchedWriter) Write(data []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.to.Write(data)
}

// RouteLogs sends to w the warnings that libp2p and its dependencies would
// print on standard error, with all else that goes through the standard log
// package. It affects the whole process, and must first be called before any
// host is made. Gossipsub's own messages go to Config.Log.
func RouteLogs(w io.Writer) {
	libraryLog.mu.Lock()
	libraryLog.to = w
	libraryLog.mu.Unlock()

	gologshim.SetDefaultHandler(slog.NewTextHandler(&libraryLog, &slog.HandlerOptions{Level: slog.LevelWarn}))
	encoder := zapcore.NewConsoleEncoder(zapcore.EncoderConfig{
		TimeKey: "time", NameKey: "logger", MessageKey: "msg", EncodeTime: zapcore.ISO8601TimeEncoder,
	})
	golog.SetPrimaryCore(zapcore.NewCore(encoder, zapcore.AddSync(&libraryLog), zapcore.WarnLevel))
	log.SetOutput(&libraryLog)
}
