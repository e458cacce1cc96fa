#include "common/formats/binary.h"

double binary_number(const char *bytes, number_type type, bool big_endian) {
    union {
        uint64_t bits;
        double value;
    } wide = {0};
    for (size_t i = 0; i < type.size; i++)
        wide.bits = wide.bits << 8 | (unsigned char)bytes[big_endian ? i : type.size - 1 - i];
    if (type.kind != 'f') {
        uint64_t sign = type.kind == 'i' ? (uint64_t)128 << 8 * ((type.size - 1) % 8) : 0;
        return wide.bits & sign ? -(double)(sign - (wide.bits & ~sign)) : (double)wide.bits;
    }
    union {
        uint32_t bits;
        float value;
    } narrow = {(uint32_t)wide.bits};
    return type.size == 4 ? narrow.value : wide.value;
}
