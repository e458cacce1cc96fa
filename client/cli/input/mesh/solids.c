#include "client/cli/input/mesh/solids.h"

#include "common/key_map.h"

/* A letter for each corner of a face, anticlockwise from outside. A triangle's last is -1. */
static int solid_faces(const solid *s, int32_t faces[6][4]) {
    static const char *const letters[] = {[4] = "acb abd bcd cad",
                                          [5] = "adcb abe bce cde dae",
                                          [6] = "acb def abed bcfe cadf",
                                          [8] = "adcb efgh abfe bcgf cdhg daeh"};
    int count = 0;
    for (const char *at = letters[s->count]; at && *at; at += *at == ' ', count++) {
        faces[count][3] = -1;
        for (int k = 0; *at && *at != ' '; k++)
            faces[count][k] = s->corners[*at++ - 'a'];
    }
    return count;
}

/* The cones from the first corner over the faces that do not have it. */
int solid_tetrahedra(const solid *s, int32_t tetrahedra[6][4]) {
    int32_t faces[6][4], apex = s->corners[0];
    int count = 0;
    for (int f = solid_faces(s, faces); f-- > 0;) {
        const int32_t *face = faces[f];
        bool has_apex = face[0] == apex || face[1] == apex || face[2] == apex || face[3] == apex;
        for (int k = 2; !has_apex && k < 4 && face[k] >= 0; k++)
            if (face[0] != face[k - 1] && face[k - 1] != face[k] && face[k] != face[0])
                memcpy(tetrahedra[count++], (int32_t[]){apex, face[0], face[k - 1], face[k]},
                       sizeof *tetrahedra);
    }
    return count;
}

int compare_vertices(const void *left, const void *right) {
    return *(const int32_t *)left - *(const int32_t *)right;
}

/* A face's three highest corners name it; the first two are numbered as a pair. */
static int32_t face_number(key_map maps[2], const int32_t face[4]) {
    int32_t sorted[4];
    memcpy(sorted, face, sizeof sorted);
    qsort(sorted, 4, sizeof *sorted, compare_vertices);
    int32_t pair = key_map_number(&maps[0], (uint64_t)sorted[1] << 32 | (uint64_t)sorted[2]);
    return pair < 0 ? -1 : key_map_number(&maps[1], (uint64_t)pair << 32 | (uint64_t)sorted[3]);
}

bool solids_boundary(const buffer *cells, buffer *out, pool *scratch) {
    size_t solids = BUFFER_COUNT(cells, solid), count = 0;
    int32_t *faces = TAKE(scratch, int32_t, 6 * 4 * solids);
    for (size_t i = 0; faces && i < solids; i++)
        count += (size_t)solid_faces(BUFFER_ITEMS(cells, solid) + i, (int32_t(*)[4])faces + count);
    int32_t *number = TAKE(scratch, int32_t, count), *uses = TAKE(scratch, int32_t, count);
    key_map maps[2] = {0};
    bool ok = !scratch->failed;
    for (size_t f = 0; ok && f < count; f++)
        if ((ok = (number[f] = face_number(maps, faces + 4 * f)) >= 0))
            uses[number[f]]++;
    key_map_release(&maps[0]);
    key_map_release(&maps[1]);
    out->size = 0;
    for (size_t f = 0; ok && f < count; f++) {
        int32_t corners = faces[4 * f + 3] < 0 ? 3 : 4;
        ok = uses[number[f]] > 1 ||
             (buffer_append(out, &corners, sizeof corners) &&
              buffer_append(out, faces + 4 * f, (size_t)corners * sizeof *faces));
    }
    return ok;
}
