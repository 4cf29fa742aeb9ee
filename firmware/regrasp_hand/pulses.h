// Servo pulses from Timer1: five slots of 4 ms make the 20 ms period, one servo to a slot.
#pragma once
#include <stdint.h>

const uint8_t PERIODS_PER_S = 50;

void beginPulses();

// A width of 0 sends no pulses, which leaves the servo limp.
void setPulse(uint8_t slot, uint8_t pin, uint16_t width_us);

// Counts up, and wraps, once a period.
uint8_t periodsDone();

// Whether the stop input has been open since the last call. It is read in every slot.
bool takeStopInput();
