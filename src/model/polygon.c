#include "model/polygon.h"

#include <stdlib.h>
#include <string.h>

/* Twice the area of the triangle; positive if it turns left at b. */
static double turn(struct point a, struct point b, struct point c) {
    return (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x);
}

static int from_left_to_right(const void *first, const void *second) {
    const struct point *a = first;
    const struct point *b = second;
    return a->x != b->x ? (a->x > b->x) - (a->x < b->x) : (a->y > b->y) - (a->y < b->y);
}

/* Andrew's monotone chain: the lower side from the left, then the upper from the right. */
static int convex_hull(struct point *points, int count, struct point *hull) {
    qsort(points, (size_t)count, sizeof *points, from_left_to_right);
    int size = 0;
    for (int side = 0; side < 2 && count > 0; side++) {
        int first = size;
        for (int n = 0; n < count; n++) {
            struct point next = points[side == 0 ? n : count - 1 - n];
            while (size >= first + 2 && turn(hull[size - 2], hull[size - 1], next) <= 0) {
                size--;
            }
            hull[size++] = next;
        }
        size -= size > 1; /* the other side begins there */
    }
    return size;
}

/* Keeps the part where y ≤ most, and turns it clockwise by a quarter, ready for the next side. */
static int cut_and_turn(const struct point *from, int count, double most, struct point *to) {
    int size = 0;
    for (int n = 0; n < count; n++) {
        struct point a = from[n];
        struct point b = from[n + 1 < count ? n + 1 : 0];
        if (a.y <= most && size < MAX_CORNERS) {
            to[size++] = (struct point){a.y, -a.x};
        }
        if (((a.y < most && b.y > most) || (a.y > most && b.y < most)) && size < MAX_CORNERS) {
            to[size++] = (struct point){most, (a.x - b.x) * (most - a.y) / (b.y - a.y) - a.x};
        }
    }
    return size;
}

/* Drops each corner whose triangle with its neighbours is less than this share of the whole. */
static int simplify(struct point *corner, int count, double share) {
    double whole = 0;
    for (int n = 2; n < count; n++) {
        whole += turn(corner[0], corner[n - 1], corner[n]);
    }
    int size = 0;
    for (int n = 0; n < count; n++) {
        struct point before = corner[size > 0 ? size - 1 : count - 1];
        struct point after = corner[n + 1 < count ? n + 1 : 0];
        if (size + count - n <= 3 || turn(before, corner[n], after) > share * whole) {
            corner[size++] = corner[n];
        }
    }
    return size;
}

void polygon_around(struct point *points, int count, struct point *scratch,
                    struct polygon *polygon) {
    int size = convex_hull(points, count, scratch);
    double share = 2e-5;
    do {
        size = simplify(scratch, size, share);
        share *= 2;
    } while (size > MAX_CORNERS - 8);
    polygon->count = size;
    memcpy(polygon->corner, scratch, (size_t)size * sizeof *scratch);
}

void polygon_cut(const struct polygon *whole, struct rectangle within, struct polygon *part) {
    struct point turned[MAX_CORNERS];
    int size = cut_and_turn(whole->corner, whole->count, within.high.y, turned);
    size = cut_and_turn(turned, size, -within.low.x, part->corner);
    size = cut_and_turn(part->corner, size, -within.low.y, turned);
    part->count = cut_and_turn(turned, size, within.high.x, part->corner);
}

void polygon_cross_section(const struct polygon *polygon, double y, double *left, double *right) {
    for (int n = 0; n < polygon->count; n++) {
        struct point a = polygon->corner[n];
        struct point b = polygon->corner[n + 1 < polygon->count ? n + 1 : 0];
        if (a.y == y || (a.y < y) != (b.y < y)) {
            double x = a.y == y ? a.x : a.x + (b.x - a.x) * (y - a.y) / (b.y - a.y);
            *left = fmin(*left, x);
            *right = fmax(*right, x);
        }
    }
}
