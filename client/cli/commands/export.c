/* `wavecut export`: a matrix or factor, as Matrix Market or as a picture. */
#include "client/cli/commands/commands.h"
#include "client/cli/output/drawing.h"
#include "client/cli/output/file.h"

static const option OPTIONS[] = {
    {"--matrix", TEXT, LOCAL, "NAME",
     "V, A, C or G, perhaps with _L, _U, _P or _Q; or T (the first)"},
    {"--output", TEXT, LOCAL, "FILE",
     ".mtx or .png for a matrix; .vtu, .csv, .npy or .json for points"},
    {0}};

static bool read_matrix(session *s, const char *name, const char *suffix, market_reader reader) {
    char route[64];
    snprintf(route, sizeof route, "matrices/%c%s", *name, suffix);
    return session_check(
        s, wavecut_call_stream(s->op, route, NULL, NULL, market_reader_take, &reader));
}

static bool draw(session *s, const char *name) {
    size_t size = (size_t)json_integer_value(descriptor_get(s->descriptor, "unknowns", NULL));
    sparsity *panels = TAKE(&s->memory, sparsity, 3);
    int32_t *position = TAKE(&s->memory, int32_t, size);
    if (!panels || !position)
        return OUT_OF_MEMORY(&s->err);
    char title[40];
    snprintf(title, sizeof title, "%c, as assembled", *name);
    panels[0].title = title;
    panels[1].title = "after nested dissection";
    panels[2].title = "its factor L";
    output_file f;
    return read_matrix(s, name, "_P", (market_reader){size, .position = position}) &&
           read_matrix(s, name, "",
                       (market_reader){size, position, panels, .ordered = panels + 1}) &&
           read_matrix(s, name, "_L", (market_reader){size, .plain = panels + 2}) &&
           output_open(&f, s->output, &s->err) &&
           output_close(&f, write_sparsity(panels, 3, size, f.stream, &s->err), &s->err);
}

typedef struct {
    const char *route, *matrix;
} exported;

static bool save(session *s, void *context) {
    const exported *e = context;
    return output_is(s, ".mtx")   ? save_reply(s, e->route, false, NULL)
           : output_is(s, ".png") ? draw(s, e->matrix)
                                  : save_result(s, &(result){0});
}

static bool run(session *s) {
    const arguments *a = &s->arguments;
    char id[ID_SIZE], route[64];
    if (a->operand_count == 0)
        return INVALID(&s->err, NULL, "name an operator by its id; wavecut operators lists them");
    if (!check_output(s, ".mtx .png .vtu .csv .npy .json") ||
        !find_operator_id(s, a->operands[0], id) || !session_open(s, id))
        return false;
    const char *model = json_string_value(descriptor_get(s->descriptor, "model", NULL));
    const char *first = !model || !strcmp(model, "pcm") ? "V" : !strcmp(model, "field") ? "C" : "A";
    const char *name = a->operands[1]                ? a->operands[1]
                       : argument_given(a, "matrix") ? argument_text(a, "matrix")
                                                     : first;
    if (!*name || strlen(name) > 8 || name[strspn(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZ_")])
        return INVALID(&s->err, NULL, "\"%s\" is not the name of a matrix, such as V or V_L", name);
    if (*name == 'T' && has_output(s, ".png"))
        return INVALID(&s->err, NULL, "T has no factor to draw; write it as .mtx");
    snprintf(route, sizeof route, "matrices/%s", name);
    if (!argument_given(a, "output"))
        return session_copy_reply(s, route, false, NULL, stdout);
    return save_json_replies(s, "points", false) &&
           for_each_output(s, save, &(exported){route, *name == 'L' ? first : name});
}

const command EXPORT_COMMAND = {
    "export",
    "ID [MATRIX]",
    "Write an operator's matrices, their sparsity, or its mesh.\n"
    "Without -o, Matrix Market goes to standard output. The first few digits of an id are enough.",
    "wavecut export 3fa9 V -o sparsity.png",
    2,
    {OPTIONS, CONNECTION_OPTIONS, GENERAL_OPTIONS},
    run};
