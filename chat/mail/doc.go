// Package mail turns a room's history into a mail archive, and a mailing list's
// archive into a conversation.
//
// Write makes an mbox file that any mail reader threads. Read and ReadFolder take
// mail as list servers and mail programs really save it, and return posts for
// scenario.Conversation, with a report of all that they left out or mended.
package mail
