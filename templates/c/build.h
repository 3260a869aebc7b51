/* What belongs to one build of a model. */

#ifndef SHARED
#define SHARED __attribute__((visibility("hidden"))) /* between the parts of one extension */

typedef struct { const char *start, *end; } Span;

typedef struct {
    const char *key, *flags;
    Span tables, sampler;
    int tables_in_base64;
} Build;

extern SHARED const Build sdegen_build;
#endif
