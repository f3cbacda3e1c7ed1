package controllers

import (
	"time"

	"github.com/go-logr/logr"
)

const (
	// failureGrace covers what fails for a moment in every install and rollout.
	failureGrace       = 10 * time.Second
	failureLogInterval = time.Minute
)

// A failureLog logs the results of a repeated task. A failure becomes an error
// once it has lasted for failureGrace, and is then repeated each minute.
type failureLog struct {
	log  logr.Logger
	task string

	since, logged time.Time
}

func (f *failureLog) record(err error, now time.Time) {
	switch {
	case err == nil:
		if !f.since.IsZero() {
			f.log.Info(f.task + " works again")
		}
		f.since, f.logged = time.Time{}, time.Time{}
	case f.since.IsZero():
		f.since = now
		f.log.Info(f.task+" will be tried again", "cause", err.Error())
	case now.Sub(f.since) >= failureGrace && now.Sub(f.logged) >= failureLogInterval:
		f.logged = now
		f.log.Error(err, f.task+" failed")
	}
}
