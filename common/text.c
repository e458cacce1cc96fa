#include "common/text.h"

/* Length of the printable UTF-8 character at `s`, or 0. */
static int printable_length(const unsigned char *s) {
    if (s[0] < 0x80)
        return s[0] >= 0x20 && s[0] != 0x7f;
    if (s[0] < 0xc2 || s[0] > 0xf4)
        return 0;
    int length = s[0] < 0xe0 ? 2 : s[0] < 0xf0 ? 3 : 4;
    uint32_t code = s[0] & (0x7fU >> length);
    for (int i = 1; i < length; i++) {
        if ((s[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (s[i] & 0x3fU);
    }
    static const uint32_t smallest[] = {0, 0, 0xa0, 0x800, 0x10000};
    bool surrogate = code >= 0xd800 && code <= 0xdfff;
    return code >= smallest[length] && code <= 0x10ffff && !surrogate ? length : 0;
}

void text_make_printable(char *text) {
    while (*text) {
        int length = printable_length((const unsigned char *)text);
        if (length == 0)
            *text++ = '?';
        text += length;
    }
}

bool text_to_number(const char *text, double *value) {
    char *end;
    *value = strtod(text, &end);
    return end != text && !*end && isfinite(*value) && !strpbrk(text, "xX");
}

bool text_to_integer(const char *text, int64_t *value) {
    char *end;
    errno = 0;
    *value = strtoll(text, &end, 10);
    return end != text && !*end && errno == 0;
}

bool text_to_size(const char *text, uint64_t *bytes) {
    static const char prefixes[] = "KMGT";
    char *end;
    double size = strtod(text, &end);
    if (end == text)
        return false;
    const char *prefix = *end ? strchr(prefixes, toupper((unsigned char)*end)) : NULL;
    if (prefix) {
        size = ldexp(size, 10 * (int)(prefix - prefixes + 1));
        end += end[1] == 'i' ? 2 : 1;
    }
    if ((*end && strcasecmp(end, "B") != 0) || !(size >= 1 && size < 0x1p62))
        return false;
    *bytes = (uint64_t)size;
    return true;
}

bool text_ends_with(const char *text, const char *suffix) {
    size_t length = strlen(text), tail = strlen(suffix);
    return length >= tail && strcasecmp(text + length - tail, suffix) == 0;
}

enum { LONGEST_WORD = 40 };

static size_t edit_distance(const char *a, const char *b) {
    size_t row[LONGEST_WORD + 1], length = strlen(b);
    if (length > LONGEST_WORD || strlen(a) > LONGEST_WORD)
        return LONGEST_WORD;
    for (size_t j = 0; j <= length; j++)
        row[j] = j;
    for (; *a; a++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= length; j++) {
            size_t gap = 1 + (row[j] < row[j - 1] ? row[j] : row[j - 1]);
            size_t swap = diagonal + (tolower((unsigned char)*a) != b[j - 1]);
            diagonal = row[j];
            row[j] = gap < swap ? gap : swap;
        }
    }
    return row[length];
}

const char *text_closest(const char *word, const char *const *choices) {
    const char *best = NULL;
    size_t bound = strlen(word) < 3 ? 2 : 3;
    for (; *choices; choices++) {
        size_t distance = edit_distance(word, *choices);
        if (distance < bound) {
            bound = distance;
            best = *choices;
        }
    }
    return best;
}

bool text_lists_name(const char *names, const char *name, size_t length) {
    for (; *names; names += strcspn(names, " "), names += strspn(names, " "))
        if (strcspn(names, " ") == length && strncmp(names, name, length) == 0)
            return true;
    return false;
}

void text_take_names(char *text, char names[NAMES_SIZE]) {
    for (char *mark = text; (mark = strchr(mark, '`')); mark++) {
        size_t length = strspn(mark + 1, "abcdefghijklmnopqrstuvwxyz_"), used = strlen(names);
        if (!length || mark[length + 1] != '`')
            continue;
        if (!text_lists_name(names, mark + 1, length) && used + length + 1 < NAMES_SIZE)
            snprintf(names + used, NAMES_SIZE - used, "%.*s ", (int)length, mark + 1);
        memmove(mark, mark + 1, length);
        memmove(mark + length, mark + length + 2, strlen(mark + length + 2) + 1);
    }
}
