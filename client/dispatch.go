package client

// update makes a change under the lock and queues its event, if it has one.
// While the queue is full it waits, until the client ends or abandoned is closed.
func (c *Client) update(abandoned <-chan struct{}, change func() Event) {
	c.eventMu.Lock()
	defer c.eventMu.Unlock()
	c.mu.Lock()
	deferred := c.deferredEvents
	c.deferredEvents = nil
	event := change()
	c.mu.Unlock()
	for _, earlier := range deferred {
		c.queueEvent(nil, earlier)
	}
	if event != nil {
		c.queueEvent(abandoned, event)
	}
}

// deferEvent queues an event ahead of those of later changes, without waiting.
// The caller may be the goroutine that reads the events. It needs mu.
func (c *Client) deferEvent(event Event) {
	c.deferredEvents = append(c.deferredEvents, event)
	go c.flushDeferredEvents()
}

func (c *Client) flushDeferredEvents() { c.update(nil, func() Event { return nil }) }

// queueEvent drops a blast if the queue is full. It needs eventMu.
func (c *Client) queueEvent(abandoned <-chan struct{}, event Event) {
	if c.eventsClosed {
		return
	}
	if list, ok := event.(eventList); ok {
		for _, each := range list {
			c.queueEvent(abandoned, each)
		}
		return
	}
	select {
	case c.events <- event:
		return
	default:
	}
	if m, ok := event.(Received); ok && m.Blast {
		return
	}
	select {
	case c.events <- event:
	case <-c.ctx.Done():
	case <-abandoned:
	}
}

func (c *Client) closeEvents() {
	c.flushDeferredEvents()
	c.eventMu.Lock()
	defer c.eventMu.Unlock()
	c.eventsClosed = true
	close(c.events)
}
