package linemode

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/causerie-chat/causerie/chat/node"
)

// drainTime is how long, at the end of input, posts have to reach the others.
const drainTime = 10 * time.Second

// Run feeds a node its input and prints its events, until the input ends (unless
// it is to stay), ctx ends or the node does. It closes the node.
func Run(ctx context.Context, n *node.Node, in *Input, out *Output, stay bool) error {
	ctx, finish := context.WithCancelCause(ctx)
	defer finish(nil)
	context.AfterFunc(ctx, func() { n.Close() })
	go func() {
		err := feed(ctx, n, in)
		if err == nil && stay {
			return
		}
		patience, cancel := context.WithTimeout(ctx, drainTime)
		defer cancel()
		n.Drain(patience)
		finish(err)
	}()
	for events := range n.Events() {
		for i := range events {
			if err := out.Print(&events[i]); err != nil {
				finish(streamError{err})
			}
		}
		if err := out.Flush(); err != nil {
			finish(streamError{err})
		}
	}
	if failure, ok := errors.AsType[streamError](context.Cause(ctx)); ok {
		return errors.Join(failure, n.Err())
	}
	return n.Err()
}

// streamError is a failure to read the input or write the output.
type streamError struct{ error }

func feed(ctx context.Context, n *node.Node, in *Input) error {
	for {
		lines, err := in.Lines()
		switch stopped := n.Feed(ctx, lines...); {
		case stopped != nil:
			return stopped
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return streamError{fmt.Errorf("cannot read the input: %w", err)}
		}
	}
}
