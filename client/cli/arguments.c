#include "client/cli/arguments.h"

enum { MOST_OPTIONS = 80, HELP_COLUMN = 26 };

static const option *find_option(const command *c, const char *flag, error *err) {
    const char *flags[MOST_OPTIONS + 1] = {0};
    int count = 0;
    flag = strcmp(flag, "-o") == 0 ? "--output" : strcmp(flag, "-h") == 0 ? "--help" : flag;
    for (const option *const *table = c->tables; *table; table++)
        for (const option *o = *table; o->flag && count < MOST_OPTIONS; o++) {
            if (strcmp(o->flag, flag) == 0)
                return o;
            flags[count++] = o->flag;
        }
    const char *closest = text_closest(flag, flags);
    for (int i = 0; !closest && strlen(flag) > 3 && i < count; i++)
        if (strncmp(flags[i], flag, strlen(flag)) == 0)
            closest = flags[i];
    if (closest)
        error_set(err, ERROR_INVALID, NULL, "unknown option %s; did you mean %s?", flag, closest);
    else
        error_set(err, ERROR_INVALID, NULL, "unknown option %s; see wavecut %s --help", flag,
                  c->name);
    return NULL;
}

/* Also a fraction, such as 3/8. */
static json_t *number_from(const char *text, size_t length) {
    char copy[64];
    int64_t whole;
    double value, divisor = 1;
    if (length >= sizeof copy)
        return NULL;
    snprintf(copy, sizeof copy, "%.*s", (int)length, text);
    if (text_to_integer(copy, &whole))
        return json_integer(whole);
    char *slash = strchr(copy, '/');
    if (slash)
        *slash = 0;
    return text_to_number(copy, &value) && (!slash || text_to_number(slash + 1, &divisor))
               ? json_real(value / divisor)
               : NULL;
}

/* As in Fe=2,Zn=1.8. */
static json_t *named_numbers_from(const char *text) {
    json_t *object = json_object();
    for (const char *item = text; object; item += strcspn(item, ",") + 1) {
        size_t name = strcspn(item, "=:,"), length = strcspn(item, ",");
        if (name == length ||
            json_object_setn_new(object, item, name,
                                 number_from(item + name + 1, length - name - 1)) != 0) {
            json_decref(object);
            return NULL;
        }
        if (!item[length])
            break;
    }
    return object;
}

static json_t *value_from(value_kind kind, const char *text) {
    if (kind == JSON_TEXT || (kind == NAMED_NUMBERS && *text == '{'))
        return json_loads(text, JSON_REJECT_DUPLICATES, NULL);
    if (kind == NAMED_NUMBERS)
        return named_numbers_from(text);
    json_t *value = kind == TEXT ? NULL : number_from(text, strlen(text));
    if (value || kind == NUMBER)
        return value;
    if (kind != NUMBER_OR_LIST)
        return json_string_nocheck(text); /* a file name need not be UTF-8 */
    value = json_array();
    for (const char *item = text; value; item += strcspn(item, ",") + 1) {
        if (json_array_append_new(value, number_from(item, strcspn(item, ","))) != 0) {
            json_decref(value);
            return NULL;
        }
        if (!strchr(item, ','))
            break;
    }
    return value;
}

static bool take_option(const command *c, char ***words, arguments *out, error *err) {
    char flag[80], name[80];
    const char *word = **words, *equals = strchr(word, '=');
    snprintf(flag, sizeof flag, "%.*s", (int)strcspn(word, "="), word);
    const option *o = find_option(c, flag, err);
    if (!o)
        return false;
    if (o->kind == SWITCH && equals)
        return INVALID(err, NULL, "%s takes no value", flag);
    const char *text = o->kind == SWITCH ? "" : equals ? equals + 1 : *++*words;
    if (!text)
        return INVALID(err, NULL, "%s needs a value: %s %s", flag, flag, o->placeholder);
    json_t *value = o->kind == SWITCH ? json_true() : value_from(o->kind, text);
    if (!value && o->kind == JSON_TEXT)
        return INVALID(err, NULL, "%s takes a JSON object or list, not \"%s\"", flag, text);
    if (!value && o->kind == NAMED_NUMBERS)
        return INVALID(err, NULL, "%s takes pairs such as Fe=2.0,Zn=1.8, not \"%s\"", flag, text);
    if (!value)
        return INVALID(err, NULL, "%s takes a finite number%s, not \"%s\"", flag,
                       o->kind == NUMBER_OR_LIST ? ", or several with commas" : "", text);
    snprintf(name, sizeof name, "%s", o->flag + 2);
    for (char *dash; (dash = strchr(name, '-'));)
        *dash = '_';
    if (strcmp(name, "output") == 0) { /* the only one that adds up */
        json_t *earlier = json_object_get(out->values[LOCAL], name);
        if (earlier)
            return json_array_append_new(earlier, value) == 0 || OUT_OF_MEMORY(err);
        value = json_pack("[o]", value);
    }
    return json_object_set_new(out->values[o->target], name, value) == 0 || OUT_OF_MEMORY(err);
}

bool arguments_parse(const command *c, char **words, arguments *out, error *err) {
    *out = (arguments){0};
    for (int t = 0; t < TARGETS; t++)
        out->values[t] = json_object();
    for (bool only_operands = false; *words; words++) {
        if (!only_operands && strcmp(*words, "--") == 0) {
            only_operands = true;
        } else if (!only_operands && (*words)[0] == '-' && (*words)[1]) {
            if (!take_option(c, &words, out, err))
                return false;
        } else if (out->operand_count < c->most_operands) {
            out->operands[out->operand_count++] = *words;
        } else {
            return INVALID(err, NULL, "unexpected argument \"%s\"; usage: wavecut %s %s", *words,
                           c->name, c->operands);
        }
    }
    return true;
}

void arguments_release(arguments *a) {
    for (int t = 0; t < TARGETS; t++)
        json_decref(a->values[t]);
}

const char *argument_text(const arguments *a, const char *name) {
    return json_text_of(a->values[LOCAL], name);
}

bool argument_given(const arguments *a, const char *name) {
    return json_object_get(a->values[LOCAL], name) != NULL;
}

bool argument_is(const arguments *a, target where, const char *name, const char *word) {
    return json_text_is(a->values[where], name, word);
}

bool argument_count(const arguments *a, const char *name, size_t fallback, size_t *out,
                    error *err) {
    const json_t *value = json_object_get(a->values[LOCAL], name);
    *out = value ? (size_t)json_integer_value(value) : fallback;
    return !value || json_integer_value(value) > 0 ||
           INVALID(err, NULL, "--%s takes a whole number from 1 on", name);
}

void print_command_help(const command *c) {
    printf("Usage: wavecut %s %s%s[OPTION]...\n%s\n\n", c->name, c->operands,
           *c->operands ? " " : "", c->summary);
    for (const option *const *table = c->tables; *table; table++)
        for (const option *o = *table; o->flag; o++) {
            char left[80];
            snprintf(left, sizeof left, "%s%s %s", strcmp(o->flag, "--output") ? "" : "-o, ",
                     o->flag, o->placeholder);
            if (strlen(left) > HELP_COLUMN)
                printf("  %s\n", left);
            printf("  %-*s %s\n", HELP_COLUMN, strlen(left) > HELP_COLUMN ? "" : left, o->help);
        }
    printf("\nExample: %s\n", c->example);
}
