// Streams A0 and A1 to the host. It uses no interrupt and never waits, so pulses keep their timing,
// and it knows nothing of the hand.
#pragma once

// Start, or go on for another second. Without this the stream ends, so no later host meets it.
void renewEmg();

void endEmg();

// Call on every pass of the main loop.
void pollEmg();
