/* From Python 3.12 on, None, True, False and NotImplemented are immortal, and some releases'
   headers return them without a reference even under the limited API.
   Python 3.11 then counts them down to zero and aborts. So let the running Python count. */

#ifdef Py_LIMITED_API
#undef Py_RETURN_NONE
#undef Py_RETURN_TRUE
#undef Py_RETURN_FALSE
#undef Py_RETURN_NOTIMPLEMENTED
#define RETURN_COUNTED(object) return (Py_IncRef(object), object)
#define Py_RETURN_NONE RETURN_COUNTED(Py_None)
#define Py_RETURN_TRUE RETURN_COUNTED(Py_True)
#define Py_RETURN_FALSE RETURN_COUNTED(Py_False)
#define Py_RETURN_NOTIMPLEMENTED RETURN_COUNTED(Py_NotImplemented)
#endif
