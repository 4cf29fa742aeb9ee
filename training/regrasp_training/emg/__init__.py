"""Labels from forearm muscle. Start reading at `marking`; docs/emg.md gives the method."""
