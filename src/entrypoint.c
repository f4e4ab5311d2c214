/* Registration, and the part of stopping R's long jumps that needs setjmp. See rust/src/host.rs. */

#include <setjmp.h>

#include <R.h>
#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>
#include <Rinternals.h>

/* On macOS plain setjmp saves the signal mask, which costs a system call at every callback. */
#ifdef _WIN32
typedef jmp_buf jump_buffer;
#define set_jump(buffer) setjmp(buffer)
#define long_jump(buffer) longjmp(buffer, 1)
#else
typedef sigjmp_buf jump_buffer;
#define set_jump(buffer) sigsetjmp(buffer, 0)
#define long_jump(buffer) siglongjmp(buffer, 1)
#endif

void R_init_quantmc_extendr(DllInfo *dll);
void register_extendr_panic_hook(void);

static void intercept(void *buffer, Rboolean jumping) {
    if (jumping) long_jump(*(jump_buffer *)buffer);
}

/* Runs body(data). If R jumps out of it, the jump is kept in token and the result is 0. */
int quantmc_protect(SEXP (*body)(void *), void *data, SEXP token) {
    jump_buffer buffer;
    if (set_jump(buffer)) return 0;
    R_UnwindProtect(body, data, intercept, &buffer, token);
    return 1;
}

static SEXP new_token(SEXP arguments) {
    (void)arguments;
    return R_MakeUnwindCont();
}

static SEXP resume_jump(SEXP arguments) {
    R_ContinueUnwind(CADR(arguments));
    return R_NilValue;
}

/* extendr fills the .Call table, so these two go in the .External one. */
static const R_ExternalMethodDef externals[] = {
    {"new_token", (DL_FUNC)&new_token, 0},
    {"resume_jump", (DL_FUNC)&resume_jump, 1},
    {NULL, NULL, 0},
};

void attribute_visible R_init_quantmc(DllInfo *dll) {
    register_extendr_panic_hook();
    R_registerRoutines(dll, NULL, NULL, NULL, externals);
    R_init_quantmc_extendr(dll);
    R_useDynamicSymbols(dll, FALSE);
}
