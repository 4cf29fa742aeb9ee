#include "emg.h"

#include "frames.h"

namespace {

const uint16_t SAMPLE_US = 2000;
const uint16_t LEASE_MS = 1000;
const uint8_t N_PINS = 2, READINGS_PER_FRAME = 4;

bool streaming, converting;
uint32_t renewedMs, dueUs;
uint16_t nSamples;  // wraps; the host counts by it, so a frame that is not sent shows as a gap
uint8_t nReadings;
Frame frame;

void convert(uint8_t pin) {
  ADMUX = _BV(REFS0) | pin;  // against the 5 V supply
  ADCSRA |= _BV(ADSC);
  converting = true;
}

void send() {
  frame.command = EMG_SAMPLES;
  frame.values[0] = nSamples;
  nSamples += READINGS_PER_FRAME / N_PINS;
  nReadings = 0;
  // A reply to the host comes first, so leave room for one.
  if (Serial.availableForWrite() >= int(2 * sizeof frame)) reply(frame);
}

}  // namespace

void renewEmg() {
  if (!streaming) {
    converting = false;
    nReadings = 0;
    dueUs = micros() + SAMPLE_US;
  }
  streaming = true;
  renewedMs = millis();
}

void endEmg() { streaming = false; }

void pollEmg() {
  if (millis() - renewedMs > LEASE_MS) endEmg();
  if (!streaming || bit_is_set(ADCSRA, ADSC)) return;
  if (converting) {
    converting = false;
    frame.values[++nReadings] = ADC;
    if (nReadings % N_PINS) convert(nReadings % N_PINS);
    else if (nReadings == READINGS_PER_FRAME) send();
  } else if (int32_t(micros() - dueUs) >= 0) {
    dueUs += SAMPLE_US;
    convert(0);
  }
}
