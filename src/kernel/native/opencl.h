// The calls of OpenCL and CLBlast that ../device/opencl.ts makes. Both libraries are loaded when they are first needed.
#pragma once
#include <napi.h>

namespace weft {

// An object with the functions of `OpenCl` in ../device/opencl.ts.
Napi::Object openClFunctions(Napi::Env env);

}  // namespace weft
