#include "server/options.h"

#include "common/machine.h"
#include "common/version.h"

static const char USAGE[] =
    "Usage: wavecutd [OPTION]...\n"
    "Builds, caches and applies compressed nonlocal operators over HTTP.\n\n"
    "  --listen ADDRESS    HOST:PORT or unix:PATH (127.0.0.1:8642); port 0 picks one, and\n"
    "                      unix: alone a socket in a private temporary folder\n"
    "  --store DIR         where operators are kept ($XDG_CACHE_HOME/wavecut)\n"
    "  --shared-store      trust a store that other users own or can write\n"
    "  --threads N         per build or batch (the allowed cores, or OMP_NUM_THREADS)\n"
    "  --memory SIZE       for the daemon and its builds together (90% of the limit or RAM)\n"
    "  --disk SIZE         for the store (4G, or one larger operator; at most half the free "
    "space)\n"
    "  --time-limit SECS   for one build or one call (none)\n"
    "  --token-file FILE   require this bearer token; or set WAVECUT_TOKEN\n"
    "  --no-auth           without a token, serve other users and other addresses too\n"
    "  --allow-host NAMES  more Host names to accept without a token, comma-separated\n"
    "  --tls-cert FILE     serve HTTPS with this PEM certificate\n"
    "  --tls-key FILE      and this PEM key\n"
    "  --timeout SECONDS   close idle connections, and cancel abandoned builds (60)\n"
    "  --drain SECONDS     time for requests to finish after SIGTERM (30)\n"
    "  --log-level LEVEL   error, warning or info (info)\n"
    "  --until-eof         stop when standard input closes\n"
    "  --help, --version\n\n"
    "Each option can also come from the environment: --token-file is WAVECUT_TOKEN_FILE.\n\n"
    "Example: wavecutd --listen 127.0.0.1:8642 --store ~/operators --memory 8G\n";

enum {
    LISTEN,
    STORE,
    THREADS,
    MEMORY,
    DISK,
    TOKEN_FILE,
    ALLOW_HOST,
    TLS_CERT,
    TLS_KEY,
    TIMEOUT,
    TIME_LIMIT,
    DRAIN,
    LOG_LEVEL,
    NO_AUTH,
    SHARED_STORE,
    UNTIL_EOF,
    HELP,
    VERSION,
    OPTIONS,
    FIRST_SWITCH = NO_AUTH
};

static const char *const FLAGS[OPTIONS + 1] = {
    "--listen",     "--store",    "--threads",      "--memory",    "--disk",       "--token-file",
    "--allow-host", "--tls-cert", "--tls-key",      "--timeout",   "--time-limit", "--drain",
    "--log-level",  "--no-auth",  "--shared-store", "--until-eof", "--help",       "--version"};

static const char *from_environment(int option) {
    char name[32];
    snprintf(name, sizeof name, "WAVECUT_%s", FLAGS[option] + 2);
    for (char *c = name; *c; c++)
        *c = (char)(*c == '-' ? '_' : toupper((unsigned char)*c));
    const char *value = getenv(name);
    bool off =
        option >= FIRST_SWITCH && value && strcmp(value, "1") != 0 && strcmp(value, "true") != 0;
    return value && *value && !off ? value : NULL;
}

static bool collect(int argc, char **argv, const char *values[OPTIONS], error *err) {
    for (int option = 0; option < OPTIONS; option++)
        values[option] = option < HELP ? from_environment(option) : NULL;
    for (int i = 1; i < argc; i++) {
        char flag[64];
        snprintf(flag, sizeof flag, "%.*s", (int)strcspn(argv[i], "="), argv[i]);
        int option = 0;
        while (option < OPTIONS && strcmp(FLAGS[option], strcmp(flag, "-h") ? flag : "--help") != 0)
            option++;
        if (option == OPTIONS) {
            const char *closest = text_closest(flag, FLAGS);
            return INVALID(err, NULL, "unknown option %s; %s%s%s", flag,
                           closest ? "did you mean " : "see --help", closest ? closest : "",
                           closest ? "?" : "");
        }
        const char *equals = strchr(argv[i], '=');
        if (option >= FIRST_SWITCH && equals)
            return INVALID(err, NULL, "%s takes no value", flag);
        values[option] = option >= FIRST_SWITCH ? "1" : equals ? equals + 1 : argv[++i];
        if (!values[option] || !*values[option])
            return INVALID(err, NULL, "%s needs a value", flag);
    }
    return true;
}

static bool whole_number(const char *const *values, int option, int low, int high, int *out,
                         error *err) {
    int64_t number = *out;
    if (values[option] &&
        (!text_to_integer(values[option], &number) || number < low || number > high))
        return INVALID(err, NULL, "%s takes a whole number from %d to %d, not \"%s\"",
                       FLAGS[option], low, high, values[option]);
    *out = (int)number;
    return true;
}

static bool duration(const char *const *values, int option, double *out, error *err) {
    char *end;
    if (!values[option])
        return true;
    *out = strtod(values[option], &end);
    return (!*end && *out >= 0 && *out < 1e9) ||
           INVALID(err, NULL, "%s takes a number of seconds, or 0 for none, not \"%s\"",
                   FLAGS[option], values[option]);
}

static bool byte_size(const char *const *values, int option, uint64_t *out, error *err) {
    return !values[option] || text_to_size(values[option], out) ||
           INVALID(err, NULL, "%s takes a size such as 512M or 8G, not \"%s\"", FLAGS[option],
                   values[option]);
}

/* Without the white space around it. */
static bool file_text(const char *path, const char **out, pool *memory, error *err) {
    if (!path)
        return true;
    buffer text = {0};
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    bool ok = (descriptor >= 0 && buffer_read_all(&text, descriptor)) ||
              INVALID(err, NULL, "cannot read %s: %s", path, strerror(errno));
    if (descriptor >= 0)
        close(descriptor);
    if (!(pool_adopt(memory, text.data) || OUT_OF_MEMORY(err)) || !ok)
        return false;
    while (text.size && isspace((unsigned char)text.data[text.size - 1]))
        text.data[--text.size] = 0;
    *out = text.data + strspn(text.data, " \t\r\n");
    return **out || INVALID(err, NULL, "%s is empty", path);
}

void choose_budgets(service *s, bool is_private) {
    const uint64_t most_disk = (uint64_t)4 << 30;
    service_options *o = &s->options;
    const uint64_t memory =
        (is_private ? share_of_memory(allowed_cores()) : allowed_memory()) / 10 * 9;
    const store_space space = store_space_of(&s->store);
    o->largest_file = o->disk;
    if (!o->disk) {
        /* Never under what is stored, so that a disk that others have filled evicts nothing at
         * once. */
        const uint64_t stored = store_measure(&s->store).bytes;
        o->largest_file =
            MAX(stored, MIN(space.in_memory ? memory / 4 : UINT64_MAX, (space.free + stored) / 2));
        o->disk = MIN(o->largest_file, most_disk);
    }
    if (!o->memory)
        o->memory = memory - (space.in_memory ? MIN(o->largest_file, memory / 2) : 0);
    /* Private memory and mapped files each may take the budget, and stacks need the rest. */
    const double room = address_space_left(), room_per_thread = 128 << 20;
    o->memory = (uint64_t)fmin((double)o->memory, 0.4 * room);
    o->threads = (int)clamp(room / room_per_thread, 1, o->threads);
}

static bool is_writable_store(const char *path) {
    store trial;
    error ignored;
    return store_open(&trial, path, true, &ignored) && trial.writable;
}

/* The same for all of a user's daemons, so that they still share. Anyone may have made the folder.
 */
static bool choose_temporary_store(options *o, error *err) {
    const char *given = getenv("TMPDIR");
    buffer path = {0};
    buffer_printf(&path, "%s/wavecut-%u", given && *given ? given : "/tmp", (unsigned)geteuid());
    if (!pool_adopt(&o->memory, path.data) || path.failed)
        return OUT_OF_MEMORY(err);
    struct stat status;
    if (!is_writable_store(path.data) || lstat(path.data, &status) != 0 ||
        !S_ISDIR(status.st_mode) || status.st_uid != geteuid() || (status.st_mode & 077))
        return INVALID(err, NULL, "neither %s nor %s can be the store; give --store DIR",
                       o->service.store_path, path.data);
    o->service.store_path = path.data;
    return o->service.store_is_temporary = true;
}

static bool choose_store(options *o, const char *given, error *err) {
    const char *cache = getenv("XDG_CACHE_HOME"), *home = getenv("HOME");
    bool has_cache = cache && cache[0] == '/';
    o->service.store_path = given;
    if (given)
        return true;
    if (!has_cache && !(home && *home))
        return INVALID(err, NULL, "neither XDG_CACHE_HOME nor HOME is set; give --store DIR");
    buffer path = {0};
    buffer_printf(&path, "%s%s/wavecut", has_cache ? cache : home, has_cache ? "" : "/.cache");
    o->service.store_path = path.data;
    return ((pool_adopt(&o->memory, path.data) && !path.failed) || OUT_OF_MEMORY(err)) &&
           (is_writable_store(path.data) || choose_temporary_store(o, err));
}

static bool choose_log_level(options *o, const char *given, error *err) {
    for (o->log_level = LOG_LEVEL_ERROR; LOG_LEVEL_NAMES[o->log_level]; o->log_level++)
        if (strcmp(LOG_LEVEL_NAMES[o->log_level], given ? given : "info") == 0)
            return true;
    return INVALID(err, NULL, "--log-level takes error, warning or info, not \"%s\"", given);
}

bool options_parse(options *o, int argc, char **argv, error *err) {
    const char *values[OPTIONS], *token = getenv("WAVECUT_TOKEN");
    *o = (options){
        .service = {.threads = allowed_cores()},
        .http = {.token = token && *token ? token : NULL, .timeout = 60, .drain_seconds = 30}};
    if (!collect(argc, argv, values, err))
        return false;
    o->finished = values[HELP] || values[VERSION];
    if (o->finished)
        return fputs(values[HELP] ? USAGE : "wavecutd " WAVECUT_VERSION "\n", stdout), true;
    o->listen = values[LISTEN] ? values[LISTEN] : "127.0.0.1:8642";
    o->http.allowed_hosts = values[ALLOW_HOST];
    o->http.no_auth = values[NO_AUTH];
    o->service.shared_store = values[SHARED_STORE];
    o->until_eof = values[UNTIL_EOF];
    return (!values[TLS_CERT] == !values[TLS_KEY] ||
            INVALID(err, NULL, "--tls-cert and --tls-key go together")) &&
           choose_store(o, values[STORE], err) && choose_log_level(o, values[LOG_LEVEL], err) &&
           whole_number(values, THREADS, 1, JOB_MAX_THREADS, &o->service.threads, err) &&
           whole_number(values, TIMEOUT, 1, 86400, &o->http.timeout, err) &&
           whole_number(values, DRAIN, 0, 86400, &o->http.drain_seconds, err) &&
           duration(values, TIME_LIMIT, &o->service.time_limit, err) &&
           byte_size(values, MEMORY, &o->service.memory, err) &&
           byte_size(values, DISK, &o->service.disk, err) &&
           file_text(values[TOKEN_FILE], &o->http.token, &o->memory, err) &&
           file_text(values[TLS_CERT], &o->http.tls_certificate, &o->memory, err) &&
           file_text(values[TLS_KEY], &o->http.tls_key, &o->memory, err);
}
