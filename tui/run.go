package tui

import "context"

// Chat runs the chat screen.
func Chat(ctx context.Context, _ Session, _ string) error { <-ctx.Done(); return nil }
