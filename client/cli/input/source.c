#include "client/cli/input/source.h"

#include <uniconv.h>
#include <unistr.h>

#include "common/numbers.h"

bool source_load(source *s, const char *path, const job *notes, error *err) {
    bool piped = strcmp(path, "-") == 0;
    *s = (source){.name = piped ? "standard input" : path, .notes = notes, .err = err};
    int descriptor = piped ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    bool ok = (descriptor >= 0 && buffer_read_all(&s->bytes, descriptor)) ||
              BAD_SOURCE(s, "cannot be read: %s", strerror(errno));
    if (descriptor >= 0 && !piped)
        close(descriptor);
    s->next = s->bytes.data;
    return ok;
}

void source_error(source *s, const char *format, ...) {
    char message[400];
    PRINT_ARGUMENTS(message, format);
    const char *name = s->name + MAX(strlen(s->name), 160) - 160; /* a long path keeps its end */
    if (s->binary)
        error_set(s->err, ERROR_INVALID, NULL, "%s: byte %td: %s", name, s->next - s->bytes.data,
                  message);
    else if (s->line)
        error_set(s->err, ERROR_INVALID, NULL, "%s:%zu: %s", name, s->line, message);
    else
        error_set(s->err, ERROR_INVALID, NULL, "%s: %s", name, message);
}

void source_note(const source *s, size_t line, const char *format, ...) {
    char message[400];
    PRINT_ARGUMENTS(message, format);
    if (line)
        job_warn(s->notes, "%s:%zu: %s", s->name, line, message);
    else
        job_warn(s->notes, "%s: %s", s->name, message);
}

int count_numbers_in(const char *line) {
    int count = 0;
    for (size_t length; (length = strcspn(line += strspn(line, " \t/"), " \t/")); line += length)
        count +=
            strspn(line, "+-.0123456789eEdD") >= length && strcspn(line, "0123456789") < length;
    return count;
}

void source_pass_over(source *s, const char *line) {
    enum { LEAST_NUMBERS = 3, MOST_NOTES = 5 };
    if (count_numbers_in(line) >= LEAST_NUMBERS && ++s->passed_over <= MOST_NOTES)
        source_note(s, s->line, "this line could be data, but %s, and was skipped%s",
                    line[strspn(line, " \t")] == '#' ? "is commented out" : "is not understood",
                    s->passed_over == MOST_NOTES ? "; so were any further such lines" : "");
}

/* The first characters of these files are ASCII, so zero bytes show a wide encoding even without a
 * byte-order mark. A statistical detector will not do: in a file of numbers, uchardet takes one
 * no-break space of UTF-8 for another code page. */
static const char *encoding_of(const uint8_t *b, size_t size) {
    if (size >= 4 && (!memcmp(b, "\xff\xfe\0\0", 4) || !memcmp(b, "\0\0\xfe\xff", 4)))
        return "UTF-32";
    if (size >= 4 && (!memcmp(b, "\xff\xfe", 2) || (b[0] && !b[1] && b[2] && !b[3])))
        return "UTF-16LE";
    if (size >= 4 && (!memcmp(b, "\xfe\xff", 2) || (!b[0] && b[1] && !b[2] && b[3])))
        return "UTF-16BE";
    return u8_check(b, size) ? "WINDOWS-1252" : "UTF-8";
}

/* What word processors and spreadsheets put in place of plain characters. Returns the length of the
 * one at `at`, or 0. */
static size_t plain_form(const char *at, const char **plain) {
    static const char *const forms[][2] = {
        {"\r\n", "\n"},        {"\r", "\n"},           {"\x1a", ""},          {"\xef\xbb\xbf", ""},
        {"\xe2\x80\x8b", ""},  {"\xc2\xa0", " "},      {"\xe2\x80\xaf", " "}, {"\xe2\x88\x92", "-"},
        {"\xe2\x80\x93", "-"}, {"\xe2\x80\x9c", "\""}, {"\xe2\x80\x9d", "\""}};
    for (size_t i = 0; i < COUNT_OF(forms); i++)
        if (strncmp(at, forms[i][0], strlen(forms[i][0])) == 0) {
            *plain = forms[i][1];
            return strlen(forms[i][0]);
        }
    return 0;
}

bool source_decode(source *s) {
    size_t size = 0;
    uint8_t *text = u8_conv_from_encoding(
        encoding_of((const uint8_t *)s->bytes.data, s->bytes.size), iconveh_question_mark,
        s->bytes.data, s->bytes.size, NULL, NULL, &size);
    s->bytes.size = 0;
    const bool ok = text && buffer_append(&s->bytes, text, size);
    free(text);
    if (!ok)
        return BAD_SOURCE(s, "cannot be read as text: %s", strerror(errno));
    char *to = s->next = s->bytes.data;
    const char *from = to, *end = to + s->bytes.size, *plain;
    while (end > from && !end[-1])
        end--;
    if (memchr(from, 0, (size_t)(end - from)))
        return BAD_SOURCE(s, "%s",
                          !strncmp(from, "PK", 2)
                              ? "is an archive, or a workbook whose name does not end in .xlsx"
                              : "holds binary data, not text");
    s->bytes.data[end - from] = 0;
    while (from < end) {
        size_t length = (signed char)*from < ' ' && *from != '\n' ? plain_form(from, &plain) : 0;
        if (length == 0)
            *to++ = *from++;
        else if (from += length, *plain)
            *to++ = *plain;
    }
    *to = 0;
    s->bytes.size = (size_t)(to - s->bytes.data);
    return true;
}

char *source_line(source *s) {
    size_t left = source_remaining(s);
    if (left == 0)
        return NULL;
    char *line = s->next, *end = memchr(line, '\n', left);
    s->next = end ? end + 1 : line + left;
    if (end)
        *end = 0;
    s->line += !s->binary;
    s->rest = NULL;
    return line;
}

char *source_word(source *s) {
    for (;;) {
        char *word = s->rest ? next_word(&s->rest) : NULL;
        if (word)
            return word;
        char *line = source_line(s);
        if (!line)
            return NULL;
        s->rest = line;
    }
}

bool source_value(source *s, number_type type, const char *what, double *value) {
    if (!s->binary)
        return source_number(s, source_word(s), what, value);
    if (source_remaining(s) < type.size)
        return BAD_SOURCE(s, "the file ends where %s should be", what);
    *value = binary_number(s->next, type, s->big_endian);
    s->next += type.size;
    return true;
}

bool source_count(source *s, number_type type, const char *what, int64_t *value) {
    double number;
    if (!source_value(s, type, what, &number))
        return false;
    if (!(number >= 0 && number <= 0x1p53 && number == floor(number)))
        return BAD_SOURCE(s, "%s is %g, not a whole number from 0 on", what, number);
    *value = (int64_t)number;
    return true;
}

char *next_word(char **cursor) {
    char *word = *cursor;
    while (isspace((unsigned char)*word))
        word++;
    char *end = word;
    while (*end && !isspace((unsigned char)*end))
        end++;
    *cursor = *end ? end + 1 : end;
    *end = 0;
    return *word ? word : NULL;
}

int split_words(char *line, char **words, int most) {
    int count = 0;
    for (int i = 0; i < most; i++)
        words[i] = NULL;
    for (char *word; (word = next_word(&line)); count++)
        if (count < most)
            words[count] = word;
    return count;
}

char *trim(char *text) {
    while (isspace((unsigned char)*text))
        text++;
    for (size_t length = strlen(text); length && isspace((unsigned char)text[length - 1]);)
        text[--length] = 0;
    return text;
}

bool parse_number(const char *word, double *value) {
    if (text_to_number(word, value))
        return true;
    char copy[64];
    size_t exponent = strcspn(word, "dD");
    if (!word[exponent] || strlen(word) >= sizeof copy)
        return false;
    snprintf(copy, sizeof copy, "%s", word);
    copy[exponent] = 'e';
    return text_to_number(copy, value);
}

bool source_number(source *s, const char *word, const char *what, double *value) {
    if (!word || !*word)
        return BAD_SOURCE(s, "%s is missing", what);
    return parse_number(word, value) ||
           BAD_SOURCE(s, "%s is \"%.40s\", not a finite number%s", what, word,
                      strchr(word, ',') ? "; write decimals with a point" : "");
}

bool source_position(source *s, char *const words[3], double position[3]) {
    return source_number(s, words[0], "x", &position[0]) &&
           source_number(s, words[1], "y", &position[1]) &&
           source_number(s, words[2], "z", &position[2]);
}

bool source_integer(source *s, const char *word, const char *what, int64_t *value) {
    if (!word)
        return BAD_SOURCE(s, "%s is missing", what);
    return text_to_integer(word, value) ||
           BAD_SOURCE(s, "%s is \"%.40s\", not a whole number", what, word);
}

bool source_holds(source *s, int64_t count, size_t bytes_each, const char *what) {
    return (count >= 0 && (uint64_t)count <= (source_remaining(s) + 1) / MAX(bytes_each, 1)) ||
           BAD_SOURCE(s, "the header claims %lld %s, but only %zu bytes follow", (long long)count,
                      what, source_remaining(s));
}
