// An Uno in simavr, with its serial port on a pseudo-terminal, paced to the wall clock.
//
// Usage: uno FIRMWARE.elf. It prints the port's name, then a line for each event, timed in
// simulated microseconds: "pulse TIME PIN WIDTH", "heard TIME N_BYTES", "boot TIME", "time TIME".
// Keys on standard input: p presses stop, u releases it, r resets as opening the port does,
// c cycles the power, h hangs the pulse interrupt. "a0 2500 300;" puts 2500 mV on A0, with uniform
// noise of up to 300 mV either way.
#define _GNU_SOURCE
#include <fcntl.h>
#include <pty.h>
#include <simavr/avr_adc.h>
#include <simavr/avr_extint.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { CYCLES_PER_US = 16, STOP_PIN = 2, TIMSK1 = 0x6F, RAM_START = 0x100, BOOTLOADER_US = 1000000 };
enum { LINGER_US = 50 };  // a byte of serial input takes 87

static avr_t *avr;
static int port, uart_full, stop_pressed;
static double skipped_us, rose_us[14];
static int level_mv[2], noise_mv[2];

static double now_us(void) { return (double)avr->cycle / CYCLES_PER_US + skipped_us; }

static double wall_us(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1e6 + now.tv_nsec / 1e3;
}

static avr_irq_t *pin_irq(int pin) {
  return avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(pin < 8 ? 'D' : 'B'), pin % 8);
}

static avr_irq_t *uart_irq(int which) { return avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), which); }

static void on_pin(avr_irq_t *irq, uint32_t high, void *number) {
  long pin = (long)number;
  if (high && !rose_us[pin]) rose_us[pin] = now_us();
  if (!high && rose_us[pin]) {
    printf("pulse %.2f %ld %.2f\n", rose_us[pin], pin, now_us() - rose_us[pin]);
    rose_us[pin] = 0;
  }
}

static void on_byte(avr_irq_t *irq, uint32_t value, void *unused) {
  uint8_t byte = value;
  if (write(port, &byte, 1) < 0) return;  // nobody is reading
}

static void on_flow(avr_irq_t *irq, uint32_t value, void *full) { uart_full = full != NULL; }

static void on_conversion(avr_irq_t *irq, uint32_t value, void *unused) {
  for (int pin = 0; pin < 2; pin++) {
    int mv = level_mv[pin] + rand() % (2 * noise_mv[pin] + 1) - noise_mv[pin];
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0 + pin), mv < 0 ? 0 : mv);
  }
}

// The rest of the line came in the same write as its first letter.
static void set_analog_pin(void) {
  char line[32] = {0};
  int pin, level, noise;
  for (int at = 0; at < 31 && read(STDIN_FILENO, line + at, 1) == 1 && line[at] != ';'; at++) {}
  if (sscanf(line, "%d %d %d", &pin, &level, &noise) != 3 || pin < 0 || pin > 1) exit(2);
  level_mv[pin] = level;
  noise_mv[pin] = noise;
}

static void set_stop_pin(void) {
  avr_ioport_external_t wire = {.name = 'D', .mask = 1 << STOP_PIN, .value = stop_pressed << STOP_PIN};
  avr_ioctl(avr, AVR_IOCTL_IOPORT_SET_EXTERNAL('D'), &wire);
  avr_raise_irq(pin_irq(STOP_PIN), !stop_pressed);  // simavr passes on only a change
  avr_raise_irq(pin_irq(STOP_PIN), stop_pressed);
}

static void on_boot(void) {
  uint32_t flags = 0;  // neither echo to the console nor sleep while the sketch polls
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
  uart_full = 0;
  // Or simavr polls pins 2 and 3 on every cycle, for interrupts that the sketch never turns on.
  for (int line = 0; line < 2; line++) avr_extint_set_strict_lvl_trig(avr, line, 0);
  for (int pin = 0; pin < 14; pin++) rose_us[pin] = 0;
  set_stop_pin();
  printf("boot %.2f\n", now_us());
}

// The bootloader has the first second after a reset, and eats what is sent meanwhile.
static void reset(int lose_ram) {
  uint8_t bytes[4096];
  usleep(BOOTLOADER_US);
  while (read(port, bytes, sizeof bytes) > 0) {}
  skipped_us = now_us() + BOOTLOADER_US;
  avr_reset(avr);
  skipped_us -= (double)avr->cycle / CYCLES_PER_US;
  for (int at = RAM_START; lose_ram && at <= avr->ramend; at++) avr->data[at] = rand();
}

static void take_keys(void) {
  char key;
  ssize_t got = read(STDIN_FILENO, &key, 1);
  if (got == 0) exit(0);
  if (got < 0) return;
  if (key == 'p' || key == 'u') {
    stop_pressed = key == 'p';
    set_stop_pin();
  }
  if (key == 'r' || key == 'c') reset(key == 'c');
  if (key == 'a') set_analog_pin();
  if (key == 'h') avr->data[TIMSK1] = 0;
}

// Simulating every pass of an idle loop takes a whole core, and a busy machine then falls behind
// the clock, as no board does. So each pass is made to last longer. Interrupts still come on time.
static void linger(void) {
  avr_cycle_count_t until = avr->cycle + LINGER_US * CYCLES_PER_US;
  avr_cycle_timer_slot_p next = avr->cycle_timers.timer;
  if (next && next->when < until) until = next->when;
  if (until > avr->cycle && !avr_has_pending_interrupts(avr)) avr->cycle = until;
}

static avr_flashaddr_t address_of(const elf_firmware_t *firmware, const char *name) {
  for (uint32_t at = 0; at < firmware->symbolcount; at++) {
    if (strstr(firmware->symbol[at]->symbol, name)) return firmware->symbol[at]->addr;
  }
  exit(2);
}

static void quiet(avr_t *unused, const int level, const char *format, va_list arguments) {}

int main(int argc, char **argv) {
  static elf_firmware_t firmware;
  avr_global_logger_set(quiet);
  if (argc != 2 || elf_read_firmware(argv[1], &firmware)) return 2;
  avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  firmware.frequency = CYCLES_PER_US * 1000000;
  avr_load_firmware(avr, &firmware);
  avr->vcc = avr->avcc = 5000;

  int theirs;
  struct termios raw = {0};
  cfmakeraw(&raw);
  if (openpty(&port, &theirs, NULL, &raw, NULL)) return 2;
  fcntl(port, F_SETFL, O_NONBLOCK);
  fcntl(STDIN_FILENO, F_SETFL, O_NONBLOCK);
  printf("%s\n", ttyname(theirs));

  for (long pin = 3; pin <= 12; pin++) avr_irq_register_notify(pin_irq(pin), on_pin, (void *)pin);
  avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_OUT_TRIGGER), on_conversion, NULL);
  avr_irq_register_notify(uart_irq(UART_IRQ_OUTPUT), on_byte, NULL);
  avr_irq_register_notify(uart_irq(UART_IRQ_OUT_XON), on_flow, NULL);
  avr_irq_register_notify(uart_irq(UART_IRQ_OUT_XOFF), on_flow, &uart_full);

  const avr_flashaddr_t top_of_loop = address_of(&firmware, "takeStopInput");
  const double started_us = wall_us();
  for (long n_heard = 0, step = 0;; step++) {
    for (avr_cycle_count_t end = avr->cycle + 1000 * CYCLES_PER_US; avr->cycle < end;) {
      if (avr->pc == 0) on_boot();
      if (avr->pc == top_of_loop) linger();
      if (avr_run(avr) == cpu_Crashed) return 1;
    }
    long before = n_heard;
    for (uint8_t byte; !uart_full && n_heard - before < 11 && read(port, &byte, 1) == 1; n_heard++) {
      avr_raise_irq(uart_irq(UART_IRQ_INPUT), byte);  // 11 a millisecond is 115200 baud
    }
    if (n_heard > before) printf("heard %.2f %ld\n", now_us(), n_heard);
    if (step % 10 == 0) {
      printf("time %.2f\n", now_us());
      fflush(stdout);
    }
    take_keys();
    double ahead_us = now_us() - (wall_us() - started_us);
    if (ahead_us > 0) usleep(ahead_us);
  }
}
