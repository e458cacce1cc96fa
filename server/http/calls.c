/* The routes that compute: those of an operator, and the fit, which has none. */
#include "common/formats/json_arrays.h"
#include "common/formats/npy.h"
#include "server/http/handlers.h"
#include "server/http/steps.h"
#include "server/models/field/field.h"
#include "server/request/document.h"

enum {
    FIRST_PIECE = 16 << 20, /* a body up to this size is sent whole, with its length */
    LATER_PIECES = 4 << 20,
    SEND_BLOCK = 256 << 10
};

/* A value is JSON if it parses as such, and otherwise a string. */
static enum MHD_Result add_query_field(void *context, enum MHD_ValueKind kind, const char *name,
                                       const char *text) {
    (void)kind;
    exchange *x = context;
    text = text ? text : "";
    size_t brackets = 0;
    for (const char *c = text; *c; c++)
        brackets += *c == '[' || *c == '{';
    json_t *value = brackets <= 16 ? json_loads(text, JSON_DECODE_ANY, NULL) : NULL;
    if (json_object_set_new(x->document, name, value ? value : json_string(text)) != 0)
        error_set(&x->failure, ERROR_MALFORMED, NULL, "the query string is not UTF-8");
    return MHD_YES;
}

/* Gives the bytes that it takes. Only a JSON object may follow. */
static bool read_main_array(exchange *x, array *out, size_t *used) {
    return npy_read(x->body.data, x->body.size, used, out, &x->memory, &x->failure) &&
           (*used == x->body.size || x->body.data[*used] == '{' ||
            FAIL(&x->failure, ERROR_MALFORMED,
                 "%zu more bytes follow than the NPY header promises, and they are no JSON object",
                 x->body.size - *used));
}

/* The fields of the body, from `start` on, and of the query together. */
static json_t *read_fields(exchange *x, size_t start) {
    json_t *all = document_parse(start ? x->body.data + start : x->body.data, x->body.size - start,
                                 &x->failure);
    const char *name;
    json_t *value;
    json_object_foreach (x->document, name, value) {
        if (!all || strcmp(name, "array") == 0)
            continue;
        if (json_object_get(all, name) || json_object_set(all, name, value) != 0) {
            member_error(&(members){.err = &x->failure}, name, ERROR_INVALID,
                         "is given twice: in the body and in the query");
            json_decref(all);
            return NULL;
        }
    }
    return all;
}

static void call_model(exchange *x) {
    const char *name = strrchr(x->route->pattern, '/') + 1;
    operation *operate = x->entry ? model_operation(x->entry->plan.model, name) : NULL;
    if (x->entry && !operate) {
        error_set(&x->failure, ERROR_INVALID, NULL, "a %s operator has no route %s; use solve",
                  x->entry->plan.model->name, name);
        return;
    }
    job work = exchange_job(x);
    array main_array;
    size_t used = 0;
    if (x->body_is_npy && !read_main_array(x, &main_array, &used))
        return;
    json_auto_t *given = read_fields(x, used);
    call c = {
        {given, "", NULL, &x->memory, &x->failure}, x->body_is_npy ? &main_array : NULL, &work};
    bool ok =
        given && (operate ? operate(&x->entry->instance, &c, &x->reply) : field_fit(&c, &x->reply));
    if (ok) /* a method that was tried and given up may have filled it */
        x->failure.kind = ERROR_NONE;
    if (!ok || x->reply.text.size)
        return;
    const char *chosen = json_string_value(json_object_get(x->document, "array"));
    x->encoder = x->wants_npy ? npy_encoder(&x->reply, chosen, &x->memory, &x->failure)
                              : json_encoder(&x->reply, &x->memory, &x->failure);
}

static void encode(exchange *x, size_t bytes) {
    job work = exchange_job(x);
    x->piece.size = x->piece_sent = 0;
    if (!x->encoder->next(x->encoder, bytes, &x->piece, &work, &x->failure))
        buffer_release(&x->piece);
}

static void encode_later(exchange *x) {
    encode(x, LATER_PIECES);
}

/* A failure this late can only break off the reply, which a client sees as a missing last chunk.
 * For want of memory it waits. */
static ssize_t read_piece(void *context, uint64_t position, char *out, size_t room) {
    (void)position;
    exchange *x = context;
    if (x->suspended)
        return 0;
    if (x->failure.kind)
        return MHD_CONTENT_READER_END_WITH_ERROR;
    size_t size = MIN(room, x->piece.size - x->piece_sent);
    if (size == 0 && x->encoder->done)
        return MHD_CONTENT_READER_END_OF_STREAM;
    if (size == 0) {
        exchange_offload(x, encode_later, exchange_resume);
        return 0;
    }
    memcpy(out, x->piece.data + x->piece_sent, size);
    x->piece_sent += size;
    return (ssize_t)size;
}

static void respond_encoded(exchange *x) {
    exchange_finish(
        x, MHD_HTTP_OK, x->encoder->media_type,
        x->encoder->done
            ? MHD_create_response_from_buffer(x->piece.size, x->piece.data, MHD_RESPMEM_PERSISTENT)
            : MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, SEND_BLOCK, read_piece, x, NULL));
    exchange_add_header(x, "Vary", "Accept");
}

/* The first piece is made here, while a failure can still be told. */
static void perform(exchange *x) {
    if (*x->name)
        x->encoder = matrix_market_encoder(x->entry->plan.model, &x->entry->instance, x->name,
                                           &x->memory, &x->failure);
    else
        call_model(x);
    if (x->encoder)
        encode(x, FIRST_PIECE);
}

/* An NPY body holds one array, so single numbers and warnings go in headers: total_charge becomes
 * Wavecut-Total-Charge. A file's warnings do too. */
static void respond(exchange *x) {
    const buffer *text = &x->reply.text;
    if (text->size)
        exchange_respond(x, MHD_HTTP_OK, "text/plain", text->data, text->size);
    else
        respond_encoded(x);
    for (int i = 0; x->wants_npy && i < x->reply.count; i++) {
        const reply_array *a = &x->reply.arrays[i];
        char name[64], value[32];
        if (a->values.rank > 0)
            continue;
        snprintf(name, sizeof name, "Wavecut_%s", a->name);
        for (char *c = strchr(name, '_'); c; c = strchr(c, '_')) {
            c[0] = '-';
            c[1] = (char)toupper((unsigned char)c[1]);
        }
        snprintf(value, sizeof value, "%.17g", a->values.data[0]);
        exchange_add_header(x, name, value);
    }
    const json_t *notes = x->wants_npy || text->size ? x->reply.notes : NULL;
    const json_t *warnings = json_object_get(notes, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++)
        exchange_add_header(x, "Wavecut-Warning", json_string_value(json_array_get(warnings, i)));
    char fields[NAMES_SIZE] = "";
    json_join_words(json_object_get(notes, "warning_fields"), fields, sizeof fields);
    if (*fields)
        exchange_add_header(x, "Wavecut-Warning-Fields", fields);
}

static void perform_if_mapped(exchange *x) {
    if (x->entry->state == ENTRY_MAPPED)
        exchange_offload(x, perform, respond);
    else
        exchange_fail(x, &x->entry->failure);
}

void call_operator(exchange *x) {
    x->document = json_object();
    MHD_get_connection_values(x->connection, MHD_GET_ARGUMENT_KIND, add_query_field, x);
    if (x->failure.kind)
        exchange_respond_problem(x);
    else if (!*x->id)
        exchange_offload(x, perform, respond);
    else if (exchange_find_operator(x))
        exchange_await(x, perform_if_mapped);
}
