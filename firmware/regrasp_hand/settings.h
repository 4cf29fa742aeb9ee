// What the board enforces whatever the host asks. Tighten these to suit your hand.
#pragma once
#include <stdint.h>

const uint16_t SHORTEST_PULSE_US = 500;
const uint16_t LONGEST_PULSE_US = 2500;
const uint16_t TOP_SPEED_US_PER_S = 4000;

// Without a valid move for this long, the hand goes to its safe pose.
const uint16_t HOST_TIMEOUT_MS = 500;

// A normally closed switch to ground, so that a broken wire stops the hand too.
const uint8_t STOP_PIN = 2;
const uint8_t FIRST_SERVO_PIN = 3;
const uint8_t LAST_SERVO_PIN = 12;

const uint8_t N_FINGERS = 5;
