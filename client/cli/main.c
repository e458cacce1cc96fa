/* Chooses the command, and turns its outcome into an exit status. */

#include "client/cli/commands/commands.h"

static const command *const COMMANDS[] = {&PCM_COMMAND,       &BIND_COMMAND,   &FRACTIONAL_COMMAND,
                                          &FIELD_COMMAND,     &FIT_COMMAND,    &INSPECT_COMMAND,
                                          &OPERATORS_COMMAND, &EXPORT_COMMAND, &STATUS_COMMAND};

static void print_usage(FILE *to) {
    fprintf(to, "Usage: wavecut COMMAND [ARGUMENT]...\n\n");
    for (size_t i = 0; i < COUNT_OF(COMMANDS); i++)
        fprintf(to, "  %-11s %.*s\n", COMMANDS[i]->name, (int)strcspn(COMMANDS[i]->summary, "\n"),
                COMMANDS[i]->summary);
    fprintf(to, "\nwavecut COMMAND --help lists a command's options.\n"
                "Exit status: 0 done, 1 failed, 2 bad usage or input.\n\n"
                "Example: wavecut pcm benzene.pqr --solvent water\n");
}

static const command *find_command(const char *name, error *err) {
    const char *names[COUNT_OF(COMMANDS) + 1] = {0};
    for (size_t i = 0; i < COUNT_OF(COMMANDS); i++) {
        if (strcmp(COMMANDS[i]->name, name) == 0)
            return COMMANDS[i];
        names[i] = COMMANDS[i]->name;
    }
    const char *closest = text_closest(name, names);
    if (closest)
        error_set(err, ERROR_INVALID, NULL, "unknown command %s; did you mean %s?", name, closest);
    else
        error_set(err, ERROR_INVALID, NULL, "unknown command %s; see wavecut --help", name);
    return NULL;
}

static bool run(session *s, char **words) {
    bool help = !strcmp(*words, "--help") || !strcmp(*words, "-h") || !strcmp(*words, "help");
    if (help && !words[1])
        return print_usage(stdout), true;
    if (strcmp(*words, "--version") == 0)
        return printf("wavecut %s\n", wavecut_version()), true;
    /* The address may also come before the command. */
    const char *server = strcmp(*words, "--server") == 0 && words[1] && words[2] ? words[1] : NULL;
    words += server ? 2 : help;
    const command *c = s->command = find_command(*words, &s->err);
    if (!c || !arguments_parse(c, words + 1, &s->arguments, &s->err))
        return false;
    if (help || argument_given(&s->arguments, "help"))
        return print_command_help(c), true;
    return (!server || session_default(s, LOCAL, "server", json_string_nocheck(server))) &&
           c->run(s);
}

int main(int argc, char **argv) {
    if (argc < 2)
        return print_usage(stderr), 2;
    session s;
    session_begin(&s, origins_explain);
    bool ok = run(&s, argv + 1) &&
              ((fflush(stdout) == 0 && !ferror(stdout)) ||
               FAIL(&s.err, ERROR_SYSTEM, "cannot write the output: %s", strerror(errno)));
    if (!ok)
        fprintf(stderr, "wavecut: %s\n", s.err.detail);
    session_end(&s);
    if (s.interrupted) /* so that a shell loop stops too */
        raise(SIGINT);
    return ok ? 0 : error_status(&s.err) < 500 && !s.interrupted ? 2 : 1;
}
