// Package sendmail posts a mail as the member in a data folder.
package sendmail

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/mail"
	"github.com/causerie-chat/causerie/chat/node"
)

// The exit statuses of sysexits.h, which mail readers know.
const (
	ExitUsage    = 64
	ExitDataErr  = 65
	ExitNoUser   = 67
	ExitTempFail = 75
	ExitConfig   = 78
)

// patience outlasts the time for which a member that has just started holds back its posts.
const patience = 12 * time.Second

// Request is one call of sendmail.
type Request struct {
	// Data is the member's data folder.
	Data      string
	Addresses []string
	// FromHeader adds the addresses in the mail's own To, Cc and Bcc.
	FromHeader bool
	Reading    mail.ReadOptions
}

// Result says what became of a mail that was taken.
type Result struct {
	Room string
	// Posted is false if the mail is only queued.
	Posted bool
	// KeptDirect is set if it was addressed to the room, and answers a direct message.
	KeptDirect bool
}

type refusal struct {
	error
	status int
}

func refuse(status int, format string, args ...any) error {
	return refusal{fmt.Errorf(format, args...), status}
}

// ExitStatus returns the status for an error of Send.
func ExitStatus(err error) int {
	if refused, ok := errors.AsType[refusal](err); ok {
		return refused.status
	}
	switch {
	case errors.Is(err, chat.ErrDraft):
		return ExitDataErr
	case errors.Is(err, node.ErrBadInput):
		return ExitConfig
	}
	return ExitTempFail
}

// Send posts or queues a mail as one post. After an error it has done neither.
func (r Request) Send(ctx context.Context, message io.Reader) (Result, error) {
	if len(r.Addresses) == 0 && !r.FromHeader {
		return Result{}, refuse(ExitUsage, "give an address, or -t to take those in the mail")
	}
	draft, fields, err := r.Reading.ReadDraft(until(ctx, message))
	if ctx.Err() != nil {
		// An interrupt also ends the program that writes the mail, so it may not be whole.
		return Result{}, errors.New("interrupted")
	} else if err != nil {
		return Result{}, refusal{err, ExitDataErr}
	}
	addresses, err := r.recipients(fields)
	if err != nil {
		return Result{}, err
	}
	all, err := node.Queues(r.Data)
	if err != nil {
		return Result{}, err
	} else if len(all) == 0 {
		return Result{}, refuse(ExitConfig, "the member in %s has not joined a room yet", r.Data)
	}
	to, err := route(all, addresses, draft.ReplyTo)
	if err == nil {
		draft, err = to.address(draft)
	}
	if err != nil {
		return Result{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	posted, err := to.queue.Add(ctx, draft)
	return Result{Room: to.queue.Room(), Posted: posted, KeptDirect: to.toRoom && len(draft.To) > 0}, err
}

// until returns a reader that ends with ctx, even while it waits for a terminal.
func until(ctx context.Context, input io.Reader) io.Reader {
	reader, writer := io.Pipe()
	context.AfterFunc(ctx, func() { writer.CloseWithError(ctx.Err()) })
	go func() {
		_, err := io.Copy(writer, input)
		writer.CloseWithError(err)
	}()
	return reader
}

func (r Request) recipients(fields []string) ([]address, error) {
	addresses, err := parseAddresses(r.Addresses)
	inHeader, headerErr := parseAddresses(fields)
	// An argument has no name shown with it, so only the header can say that it is a room's.
	for i, a := range addresses {
		addresses[i].isRoom = a.isRoom || slices.Contains(inHeader, address{a.name, a.room, true})
	}
	if r.FromHeader {
		addresses, err = append(addresses, inHeader...), errors.Join(err, headerErr)
	}
	switch {
	case err != nil:
		return nil, refusal{err, ExitNoUser}
	case len(addresses) == 0:
		return nil, refuse(ExitUsage, "the mail has no recipient")
	}
	return addresses, nil
}
