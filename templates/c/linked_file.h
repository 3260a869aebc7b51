/* Gives the bytes of a file the names `name` and `name_end`. They do not pass through the compiler. */

#ifdef __APPLE__
#define READ_ONLY_DATA ".const_data"
#else
#define READ_ONLY_DATA ".section .rodata"
#endif

#define LINK_FILE(name, file)                                                                  \
    __asm__(READ_ONLY_DATA "\n.balign 64\n" #name ":\n.incbin \"" file "\"\n" #name "_end:\n.text"); \
    extern SHARED const char name[] __asm__(#name), name##_end[] __asm__(#name "_end");
