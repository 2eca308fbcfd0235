"""From syntax trees to nets and traces, keeping the way back to the source."""
