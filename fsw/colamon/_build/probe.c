/* Which x86-64 psABI level this processor and its operating system support. */
#include <cpuid.h>

#define HAS(word, bits) (((word) & (bits)) == (bits))

/* Bits of XCR0: the registers that the operating system saves on a context switch. */
#define SAVES_AVX 0x06u
#define SAVES_AVX512 0xe6u

int colamon_x86_level(void)
{
    unsigned basic = 0, extended = 0, structured = 0, saved = 0, a, b, c, d;

    __get_cpuid(1, &a, &b, &basic, &d);
    __get_cpuid(0x80000001, &a, &b, &extended, &d);
    __get_cpuid_count(7, 0, &a, &structured, &c, &d);
    if (basic & bit_OSXSAVE)
        __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));

    if (!HAS(basic, bit_CMPXCHG16B | bit_POPCNT | bit_SSE3 | bit_SSSE3 | bit_SSE4_1 | bit_SSE4_2) ||
        !HAS(extended, bit_LAHF_LM))
        return 1;
    if (!HAS(basic, bit_AVX | bit_F16C | bit_FMA | bit_MOVBE) || !HAS(extended, bit_LZCNT) ||
        !HAS(structured, bit_AVX2 | bit_BMI | bit_BMI2) || !HAS(saved, SAVES_AVX))
        return 2;
    if (!HAS(structured, bit_AVX512F | bit_AVX512BW | bit_AVX512CD | bit_AVX512DQ | bit_AVX512VL) ||
        !HAS(saved, SAVES_AVX512))
        return 3;
    return 4;
}
