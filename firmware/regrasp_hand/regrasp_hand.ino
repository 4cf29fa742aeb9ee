// Regrasp's hand controller for an Arduino Uno. Not a medical device.
//
// The host describes each finger and then streams pulse widths. The board keeps them within their
// limits and speed, and takes the safe pose by itself when the host falls silent or stop is pressed.

#include <avr/eeprom.h>
#include <avr/wdt.h>

#include "emg.h"
#include "frames.h"
#include "pulses.h"
#include "settings.h"

struct Finger {
  uint16_t pin;  // 0 where the finger has no servo
  uint16_t low_us, high_us, safe_us, speed_us_per_s;
};
static_assert(sizeof(Finger) == sizeof(Frame::values), "a finger fills a frame");

// Kept in EEPROM, since only this says which way is open. A new board knows no safe pulse, so it
// sends none.
struct Hand {
  uint8_t format;
  bool holdOnFault;
  Finger fingers[N_FINGERS];
  uint16_t crc;
};
const uint8_t HAND_FORMAT = 1;

// Outlives a reset but not a loss of power. Opening the serial port resets an Uno, and that must
// neither release a stop nor make the hand jump.
struct Memory {
  bool stopped;
  uint16_t sixteenths_us[N_FINGERS];  // where each finger is; 0 if unknown
  uint16_t crc;
};

Hand hand, staged;
Memory memory __attribute__((section(".noinit")));
uint16_t targets_us[N_FINGERS];
bool hostInControl, remembersHand;
uint32_t hostHeardMs;
uint8_t nBytesToStore;

bool isWithinSettings(const Finger &finger) {
  return finger.pin >= FIRST_SERVO_PIN && finger.pin <= LAST_SERVO_PIN &&
         SHORTEST_PULSE_US <= finger.low_us && finger.low_us <= finger.safe_us &&
         finger.safe_us <= finger.high_us && finger.high_us <= LONGEST_PULSE_US &&
         finger.speed_us_per_s > 0 && finger.speed_us_per_s <= TOP_SPEED_US_PER_S;
}

bool isValid(const Hand &candidate) {
  uint16_t usedPins = 0;
  for (const Finger &finger : candidate.fingers) {
    if (!finger.pin) continue;
    if (!isWithinSettings(finger) || bitRead(usedPins, finger.pin)) return false;
    bitSet(usedPins, finger.pin);
  }
  return candidate.format == HAND_FORMAT && candidate.crc == crcOf(candidate);
}

void setStopped(bool stopped) {
  memory.stopped = stopped;
  memory.crc = crcOf(memory);
  digitalWrite(LED_BUILTIN, stopped);
}

// Once a period: take each finger one step, at most at its top speed.
void stepFingers() {
  for (uint8_t i = 0; i < N_FINGERS; i++) {
    const Finger &finger = hand.fingers[i];
    uint16_t &now = memory.sixteenths_us[i];
    const bool following = hostInControl && !memory.stopped && targets_us[i];
    if (!finger.pin) {
      now = 0;
    } else if (following || !hand.holdOnFault) {
      const uint16_t goal = 16 * (following ? targets_us[i] : finger.safe_us);
      const uint16_t stride = max(finger.speed_us_per_s * 16UL / PERIODS_PER_S, 1UL);
      if (!now) now = 16 * finger.safe_us;
      else if (goal > now) now += min(stride, goal - now);
      else now -= min(stride, now - goal);
    }
    setPulse(i, finger.pin, (now + 8) / 16);
  }
  memory.crc = crcOf(memory);
}

Status apply(uint8_t flags) {
  staged.format = HAND_FORMAT;
  staged.holdOnFault = flags & HOLD_ON_FAULT;
  staged.crc = crcOf(staged);
  if (!isValid(staged)) return REFUSED;
  for (uint8_t i = 0; i < N_FINGERS; i++) {
    if (staged.fingers[i].pin != hand.fingers[i].pin) memory.sixteenths_us[i] = 0;
    targets_us[i] = 0;
  }
  hand = staged;
  nBytesToStore = flags & REMEMBER ? sizeof hand : 0;
  if (flags & REMEMBER) remembersHand = true;
  hostInControl = true;
  hostHeardMs = millis();
  return DONE;
}

Status obey(const Frame &request) {
  switch (request.command) {
    case HELLO:
      staged = Hand();
      endEmg();
      return DONE;
    case FINGER:
      if (request.detail >= N_FINGERS) return REFUSED;
      memcpy(&staged.fingers[request.detail], request.values, sizeof(Finger));
      return isWithinSettings(staged.fingers[request.detail]) ? DONE : REFUSED;
    case APPLY:
      return apply(request.detail);
    case MOVE:
      // After a silence the host no longer knows where the hand is, and must set up again.
      if (!hostInControl) return NOT_SET_UP;
      hostHeardMs = millis();
      if (memory.stopped) return STOPPED;
      for (uint8_t i = 0; i < N_FINGERS; i++) {
        const Finger &finger = hand.fingers[i];
        targets_us[i] = constrain(request.values[i], finger.low_us, finger.high_us);
      }
      return DONE;
    case RESUME:
      if (digitalRead(STOP_PIN) == HIGH) return STOPPED;
      takeStopInput();
      if (memory.stopped) hostInControl = false;
      setStopped(false);
      return DONE;
    case EMG:  // no sign that anyone is minding the hand, so hostHeardMs stays
      renewEmg();
      return DONE;
    default:
      return REFUSED;
  }
}

void answer(Frame &frame) {
  frame.detail = obey(frame);
  for (uint8_t i = 0; i < N_FINGERS; i++) frame.values[i] = (memory.sixteenths_us[i] + 8) / 16;
  if (frame.command == HELLO) {
    frame.values[0] = PROTOCOL_VERSION;
    frame.values[1] = remembersHand;
  }
  reply(frame);
}

// A byte takes 3.3 ms to write, so write one whenever the last is done instead of waiting.
void storeNextByte() {
  if (!nBytesToStore || !eeprom_is_ready()) return;
  const uint16_t at = --nBytesToStore;
  eeprom_update_byte(reinterpret_cast<uint8_t *>(at), reinterpret_cast<uint8_t *>(&hand)[at]);
}

void setup() {
  MCUSR = 0;  // after a watchdog reset it stays on, at its shortest timeout, until this is cleared
  wdt_disable();
  wdt_enable(WDTO_120MS);
  eeprom_read_block(&hand, nullptr, sizeof hand);
  remembersHand = isValid(hand);
  if (!remembersHand) hand = Hand();
  if (memory.crc != crcOf(memory)) memory = Memory();
  pinMode(LED_BUILTIN, OUTPUT);
  setStopped(memory.stopped);
  beginPulses();
  Serial.begin(115200);
}

void loop() {
  static uint8_t lastPeriod;
  if (takeStopInput()) setStopped(true);
  if (millis() - hostHeardMs > HOST_TIMEOUT_MS) hostInControl = false;
  if (periodsDone() != lastPeriod) {
    lastPeriod = periodsDone();
    stepFingers();
    wdt_reset();  // only here, so that it bites if either the pulses or this loop stop
  }
  Frame frame;
  if (Serial.available() && receive(Serial.read(), frame)) answer(frame);
  storeNextByte();
  pollEmg();
}
