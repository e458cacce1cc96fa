/* The tuned choices for the fractional Laplacian. */
#pragma once

/* The least that a build needs, so that a hopeless one is refused at once. */
enum { LEAST_BYTES_PER_TRIANGLE = 2500 };

/* Below this size the threshold shrinks: a small matrix is cheap however full it is. */
static const double FULL_THRESHOLD_SIZE = 80000;

typedef struct {
    double threshold, reach, interpolation;
} tolerances;

/* By accuracy: errors of about 3e-3, 5e-4 and 5e-5 in a solution. */
static const tolerances FOR_CONSTANTS[] = {{2e-3, 2.5, 2e-2}, {3e-4, 3, 5e-3}, {3e-5, 6, 3e-4}};
/* Errors of about 1e-3, 1e-4 and 2e-5, for s up to 0.99. */
static const tolerances FOR_HATS[] = {{6e-4, 2.3, 2e-2}, {1e-4, 2.75, 5e-3}, {6e-6, 4.5, 3e-4}};

/* On finer meshes, three points per triangle resolve whatever the triangles can. */
enum { MOST_TRIANGLES_FOR_SEVEN_POINTS = 20000 };

/* Constants warn when their jumps suggest a relative error above this. */
static const double LARGEST_SILENT_ERROR = 0.03;
