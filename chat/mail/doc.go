// Package mail turns a room's history into a mail archive, and a mailing list's
// archive into a conversation.
//
// Write makes an mbox file that any mail reader threads. Read takes an mbox file
// as list servers and mail programs really write them, and returns posts for
// scenario.Conversation, with a report of all that it left out or mended.
package mail
