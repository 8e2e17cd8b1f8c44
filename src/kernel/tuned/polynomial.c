/* A whole step by the polynomial of kernel/plant.h. */
#include "kernel/tuned/block.h"

/* Σ c x^i y^j over i + j ≤ degree. Moves `*c` past the coefficients. */
INLINE real triangle(const real **c, int degree, real x, real y) {
    real sum = *(*c)++;
#pragma GCC unroll 8
    for (int i = degree - 1; i >= 0; i--) {
        real row = *(*c)++;
#pragma GCC unroll 8
        for (int j = degree - i; j > 0; j--) {
            row = fused(row, y, *(*c)++);
        }
        sum = fused(sum, x, row);
    }
    return sum;
}

INLINE real evaluate(const struct degrees *degrees, const struct mill *mill, enum output output,
                     real x, real y, real s) {
    const real *c = &mill->polynomial[output * polynomial_terms(degrees)];
    real rest = triangle(&c, degrees->rest, x * x, y * y);
    real pushed = triangle(&c, degrees->g[degrees->powers - 1], x, y);
#pragma GCC unroll 4
    for (int k = degrees->powers - 2; k >= 0; k--) {
        pushed = fused(pushed, s, triangle(&c, degrees->g[k], x, y));
    }
    return fused(pushed, s, output == OUTPUT_X ? rest * x : output == OUTPUT_Y ? rest * y : rest);
}

/* A mirror takes the acting roller to roller 12, and reverses its sense of rotation. */
INLINE void step_with(struct block *block, const struct degrees *degrees) {
    bool testing = block->shape.testing;
    EACH_VECTOR (v, block) {
        const struct mill *mill = v->mill;
        struct spot at = v->drops.at;
        struct spot mirror = v->acting;
        real x = at.x * mill->per_box * mirror.x;
        real y = at.y * mill->per_box * mirror.y;
        real s = v->stretch = v->lone_push * (mirror.x * mirror.y);
        v->next.x = fused(mirror.x, evaluate(degrees, mill, OUTPUT_X, x, y, s), at.x);
        v->next.y = fused(mirror.y, evaluate(degrees, mill, OUTPUT_Y, x, y, s), at.y);
        if (testing) {
            v->extension_error =
                larger(evaluate(degrees, mill, OUTPUT_EXTENSION_ERROR, x, y, s), splat(0));
        }
    }
}

void PER_BUILD(polynomial_step)(struct block *block) {
    if (block->shape.method == METHOD_SMALL_POLYNOMIAL) {
        step_with(block, &polynomial_degrees[METHOD_SMALL_POLYNOMIAL]);
    } else {
        step_with(block, &polynomial_degrees[METHOD_LARGE_POLYNOMIAL]);
    }
}
