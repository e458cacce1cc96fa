/* The chemical elements up to lawrencium, with their sizes in angstrom. */
#pragma once

typedef struct {
    char symbol[3];
    /* Bondi (1964), with the main-group gaps filled by Mantina et al. (2009); 0 if neither has it.
     */
    double bondi_radius;
    double uff_diameter;    /* Rappe et al. (1992) */
    double covalent_radius; /* Cordero et al. (2008); past curium, about that one's */
    double handbook_radius; /* van der Waals, by Mantina et al. in the CRC Handbook; Lr has No's */
} element;

enum { GHOST = 0, ELEMENT_COUNT = 104 };

/* The atomic number for a symbol in any letter case, or for a number; -1 if there is none. The
 * usual names of ghost atoms (X, X-H, Bq, Gh, Gh(H), ghost-H, @H) give GHOST. */
int element_number(const char *name);

const element *element_of(int number);
