/* Start-up code for qemu's mps2-an500, a Cortex-M7 board. Input and output go to the host, by semihosting.
 * The core needs none of this but the floating-point unit, switched on.
 */
#include <stdint.h>
#include <string.h>

enum { SYS_OPEN = 0x01, SYS_WRITE = 0x05, SYS_READ = 0x06, SYS_EXIT_EXTENDED = 0x20, APPLICATION_EXIT = 0x20026 };

#define CPACR (*(volatile uint32_t *)0xE000ED88)
#define FPU_ACCESS (0xFu << 20)
#define PAINT 0xC3A5C3A5u

extern uint32_t data_image[], data_start[], data_end[], bss_end[], stack_top[];
int main(int argc, char **argv);

static int handles[3];

static int semihost(int operation, uintptr_t a, uintptr_t b, uintptr_t c)
{
    uintptr_t block[] = {a, b, c};
    register int r0 __asm__("r0") = operation;
    register uintptr_t *r1 __asm__("r1") = block;

    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

/* The host answers with how many bytes it did not move. */
int _read(int file, void *bytes, size_t count)
{
    return (int)count - semihost(SYS_READ, handles[file], (uintptr_t)bytes, count);
}

int _write(int file, const void *bytes, size_t count)
{
    return (int)count - semihost(SYS_WRITE, handles[file], (uintptr_t)bytes, count);
}

void _exit(int status)
{
    for (;;)
        semihost(SYS_EXIT_EXTENDED, APPLICATION_EXIT, status, 0);
}

/* The most stack used so far, in bytes; -1 if it has reached the variables below it. */
long stack_used(void)
{
    const uint32_t *word = bss_end;

    while (*word == PAINT)
        word++;
    return word == bss_end ? -1 : (const char *)stack_top - (const char *)word;
}

void reset(void)
{
    static const int read_write_append[] = {0, 4, 8}; /* the modes that open standard input, output and error */
    volatile uint32_t *word, *stack;

    CPACR |= FPU_ACCESS;
    __asm__ volatile("dsb\n isb\n mov %0, sp" : "=r"(stack));
    memcpy(data_start, data_image, (size_t)((char *)data_end - (char *)data_start));
    for (word = data_end; word < stack; word++)
        *word = word < bss_end ? 0 : PAINT;
    for (int file = 0; file < 3; file++)
        handles[file] = semihost(SYS_OPEN, (uintptr_t) ":tt", read_write_append[file], 3);
    _exit(main(0, NULL));
}

static void fault(void)
{
    static const char message[] = "the processor faulted\n";

    _write(2, message, sizeof message - 1);
    _exit(1);
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[6])(void);
} vectors = {stack_top, {reset, fault, fault, fault, fault, fault}};
