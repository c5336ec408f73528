/* The compiled core: the solver's `Workspace`, and the filter's `ImmBank`. */
#include "boundary.h"

extern PyTypeObject WorkspaceType, ImmBankType;

static PyObject *has_avx2(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(arguments))
{
#ifdef __x86_64__
    return PyBool_FromLong(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"));
#else
    Py_RETURN_FALSE;
#endif
}

static PyMethodDef functions[] = {
    {"has_avx2", has_avx2, METH_NOARGS, "Whether this processor can run the AVX2 build."},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = QUOTED(MODULE_NAME),
    .m_size = -1,
    .m_methods = functions,
};

MODULE_INIT
{
    PyObject *module = PyModule_Create(&definition);
    if (module
        && (PyModule_AddType(module, &WorkspaceType) < 0
            || PyModule_AddType(module, &ImmBankType) < 0))
        Py_CLEAR(module);
    return module;
}
