#include "pulses.h"

#include <Arduino.h>
#include <util/atomic.h>

#include "settings.h"

namespace {

const uint16_t COUNTS_PER_US = F_CPU / 8 / 1000000;
const uint16_t SLOT_COUNTS = 1000000UL / PERIODS_PER_S / N_FINGERS * COUNTS_PER_US;
// The interrupt comes this early and waits for the edge, so other interrupts cannot shift it.
const uint16_t LEAD_COUNTS = 40 * COUNTS_PER_US;
static_assert(LONGEST_PULSE_US * COUNTS_PER_US + 4 * LEAD_COUNTS < SLOT_COUNTS, "pulses must fit");

struct Output {
  volatile uint8_t *port;
  uint8_t mask;
  uint16_t counts;
};

volatile Output outputs[N_FINGERS];
volatile uint8_t periods;
volatile bool stopSeen;

void waitFor(uint16_t count) {
  while (int16_t(TCNT1 - count) < 0) {}
}

}  // namespace

ISR(TIMER1_COMPA_vect) {
  static uint16_t slotStart = 2 * LEAD_COUNTS;
  static uint8_t slot;
  static Output current;  // a copy, so that a pulse ends on the pin where it began
  static bool high;

  if (!high) {
    current = {outputs[slot].port, outputs[slot].mask, outputs[slot].counts};
    if (current.counts) {
      waitFor(slotStart);
      *current.port |= current.mask;
      high = true;
      OCR1A = slotStart + current.counts - LEAD_COUNTS;
      return;
    }
  } else {
    waitFor(slotStart + current.counts);
    *current.port &= ~current.mask;
    high = false;
  }
  slotStart += SLOT_COUNTS;
  OCR1A = slotStart - LEAD_COUNTS;
  if (digitalRead(STOP_PIN) == HIGH) stopSeen = true;
  if (++slot == N_FINGERS) {
    slot = 0;
    periods++;
  }
}

void beginPulses() {
  pinMode(STOP_PIN, INPUT_PULLUP);
  delay(2);  // the pull-up must charge the wire before it is read
  TCCR1A = 0;
  TCCR1B = 0;
  TCNT1 = 0;
  TCCR1B = _BV(CS11);  // free running at a half microsecond
  OCR1A = LEAD_COUNTS;
  TIFR1 = _BV(OCF1A);
  TIMSK1 = _BV(OCIE1A);
}

void setPulse(uint8_t slot, uint8_t pin, uint16_t width_us) {
  if (width_us) pinMode(pin, OUTPUT);
  volatile uint8_t *port = portOutputRegister(digitalPinToPort(pin));
  const uint8_t mask = digitalPinToBitMask(pin);
  ATOMIC_BLOCK(ATOMIC_RESTORESTATE) {
    outputs[slot].port = port;
    outputs[slot].mask = mask;
    outputs[slot].counts = width_us * COUNTS_PER_US;
  }
}

uint8_t periodsDone() { return periods; }

bool takeStopInput() {
  bool seen;
  ATOMIC_BLOCK(ATOMIC_RESTORESTATE) {
    seen = stopSeen;
    stopSeen = false;
  }
  return seen;
}
