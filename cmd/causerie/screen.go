package main

import (
	"context"

	"github.com/causerie-chat/causerie/tui"
)

// runScreen shows a session full screen until the user leaves. The header
// says how far the session reaches, in a phrase such as "this machine".
func runScreen(ctx context.Context, session tui.Session, reach string) error {
	return tui.Chat(ctx, session, reach)
}
