"""The live path: instruments in a store, moved on one close at a time. Start from `stream_pot.live.desk.Desk`."""
