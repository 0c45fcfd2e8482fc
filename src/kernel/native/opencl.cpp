#include "opencl.h"

#include <dlfcn.h>
#include <signal.h>

#include <cstdint>
#include <string>
#include <vector>

namespace weft {
namespace {

using Arguments = const Napi::CallbackInfo&;
// Every object of OpenCL is a pointer, and every call gives a status that is 0 on success.
using Handle = void*;
using Status = int32_t;

// The numbers of the OpenCL 1.2 specification, and of CLBlast's C interface.
constexpr uint32_t allDevices = 0xffffffff, buildLog = 0x1183;
constexpr uint64_t readAndWrite = 1;
constexpr int rowMajor = 101, plain = 111, transposed = 112;

// A driver that compiles with LLVM takes over the signals that stop a job, and swallows SIGUSR1. This gives them back.
class KeptSignals {
 public:
  KeptSignals() {
    for (int i = 0; i < count; i++) sigaction(numbers[i], nullptr, &actions[i]);
  }
  ~KeptSignals() {
    for (int i = 0; i < count; i++) sigaction(numbers[i], &actions[i], nullptr);
  }

 private:
  static constexpr int count = 7, numbers[count] = {SIGTERM, SIGINT, SIGUSR1, SIGUSR2, SIGHUP, SIGXCPU, SIGXFSZ};
  struct sigaction actions[count];
};

void* firstLibrary(std::initializer_list<const char*> names) {
  for (const char* name : names) {
    if (void* const library = dlopen(name, RTLD_NOW | RTLD_LOCAL)) return library;
  }
  return nullptr;
}

void* openCl() {
  static void* const library =
      firstLibrary({"libOpenCL.so.1", "libOpenCL.so", "/System/Library/Frameworks/OpenCL.framework/OpenCL"});
  return library;
}

void* clBlast() {
  static void* const library = firstLibrary({"libclblast.so.1", "libclblast.so", "libclblast.dylib"});
  return library;
}

// The arguments must have exactly the types of the function's parameters.
template <class Result, class... Parameters>
Result call(Napi::Env env, void* library, const char* name, Parameters... parameters) {
  void* const function = library ? dlsym(library, name) : nullptr;
  if (!function) throw Napi::Error::New(env, std::string(name) + " is missing");
  return reinterpret_cast<Result (*)(Parameters...)>(function)(parameters...);
}

void check(Napi::Env env, const char* name, Status status, const std::string& details = "") {
  if (status == 0) return;
  auto error = Napi::Error::New(env, std::string(name) + " gave the status " + std::to_string(status) + details);
  error.Set("status", double(status));
  throw error;
}

template <class... Parameters>
void checked(Napi::Env env, const char* name, Parameters... parameters) {
  check(env, name, call<Status>(env, openCl(), name, parameters...));
}

// For the calls that make an object, and give their status in a last parameter.
template <class... Parameters>
Napi::Value made(Napi::Env env, const char* name, Parameters... parameters) {
  Status status = 0;
  const Handle handle = call<Handle>(env, openCl(), name, parameters..., &status);
  check(env, name, status);
  return Napi::External<void>::New(env, handle);
}

Handle handle(Napi::Value value) { return value.As<Napi::External<void>>().Data(); }

size_t size(Napi::Value value) { return size_t(value.As<Napi::Number>().Int64Value()); }

void* dataOf(Napi::TypedArray array) { return static_cast<char*>(array.ArrayBuffer().Data()) + array.ByteOffset(); }

// Those of all platforms. A platform that has none, or cannot start, is passed over.
Napi::Value devices(Arguments in) {
  const KeptSignals kept;
  const Napi::Env env = in.Env();
  if (!openCl()) return env.Undefined();
  auto list = Napi::Array::New(env);
  Handle platforms[16], own[64];
  uint32_t platformCount = 0, count = 0;
  if (call<Status>(env, openCl(), "clGetPlatformIDs", uint32_t(16), platforms, &platformCount) != 0) return list;
  for (uint32_t p = 0; p < platformCount && p < 16; p++) {
    if (call<Status>(env, openCl(), "clGetDeviceIDs", platforms[p], uint64_t(allDevices), uint32_t(64), own, &count))
      continue;
    for (uint32_t d = 0; d < count && d < 64; d++) list.Set(list.Length(), Napi::External<void>::New(env, own[d]));
  }
  return list;
}

Napi::Value deviceInfo(Arguments in) {
  const auto key = uint32_t(size(in[1]));
  size_t length = 0;
  checked(in.Env(), "clGetDeviceInfo", handle(in[0]), key, size_t(0), nullptr, &length);
  auto bytes = Napi::Buffer<char>::New(in.Env(), length);
  checked(in.Env(), "clGetDeviceInfo", handle(in[0]), key, length, bytes.Data(), nullptr);
  return bytes;
}

Napi::Value createContext(Arguments in) {
  const KeptSignals kept;
  const Handle device = handle(in[0]);
  return made(in.Env(), "clCreateContext", nullptr, uint32_t(1), &device, nullptr, nullptr);
}

Napi::Value buildProgram(Arguments in) {
  const KeptSignals kept;
  const Napi::Env env = in.Env();
  const Handle device = handle(in[1]);
  const std::string source = in[2].As<Napi::String>(), options = in[3].As<Napi::String>();
  const char* text = source.c_str();
  const Napi::Value program = made(env, "clCreateProgramWithSource", handle(in[0]), uint32_t(1), &text, nullptr);
  const Status status = call<Status>(env, openCl(), "clBuildProgram", handle(program), uint32_t(1), &device,
                                     options.c_str(), nullptr, nullptr);
  if (status == 0) return program;
  std::vector<char> log(1 << 16);
  call<Status>(env, openCl(), "clGetProgramBuildInfo", handle(program), device, buildLog, log.size() - 1, log.data(),
               nullptr);
  check(env, "clBuildProgram", status, std::string(": ") + log.data());
  return env.Undefined();
}

// The arguments are the queue, the buffer, the place in it in bytes, the array, and whether to wait for the end.
void transfer(Arguments in, const char* name) {
  const auto array = in[3].As<Napi::TypedArray>();
  checked(in.Env(), name, handle(in[0]), handle(in[1]), uint32_t(in[4].As<Napi::Boolean>().Value()), size(in[2]),
          array.ByteLength(), dataOf(array), uint32_t(0), nullptr, nullptr);
}

// A kernel's argument is a buffer, or else the bytes of an array.
void launch(Arguments in) {
  const Napi::Env env = in.Env();
  const auto values = in[4].As<Napi::Array>();
  for (uint32_t i = 0; i < values.Length(); i++) {
    const Napi::Value value = values.Get(i);
    if (value.IsExternal()) {
      const Handle buffer = handle(value);
      checked(env, "clSetKernelArg", handle(in[1]), i, sizeof(Handle), &buffer);
    } else {
      const auto array = value.As<Napi::TypedArray>();
      checked(env, "clSetKernelArg", handle(in[1]), i, array.ByteLength(), dataOf(array));
    }
  }
  const size_t local = size(in[3]), global = size(in[2]) * local;
  checked(env, "clEnqueueNDRangeKernel", handle(in[0]), handle(in[1]), uint32_t(1), nullptr, &global, &local,
          uint32_t(0), nullptr, nullptr);
}

// The fields are those of `LargeProduct` in ../device/driver.ts.
template <class Real>
void multiply(Arguments in, const char* name) {
  const auto product = in[1].As<Napi::Object>();
  const auto a = product.Get("a").As<Napi::Object>(), b = product.Get("b").As<Napi::Object>(),
             c = product.Get("c").As<Napi::Object>();
  const auto form = [](Napi::Object matrix) { return matrix.Get("isTransposed").ToBoolean() ? transposed : plain; };
  const auto factor = [&](const char* key) { return Real(product.Get(key).As<Napi::Number>().DoubleValue()); };
  Handle queue = handle(in[0]);
  check(in.Env(), name,
        call<Status>(in.Env(), clBlast(), name, rowMajor, form(a), form(b), size(product["m"]), size(product["n"]),
                     size(product["k"]), factor("alpha"), handle(a["memory"]), size(a["offset"]), size(a["pitch"]),
                     handle(b["memory"]), size(b["offset"]), size(b["pitch"]), factor("beta"), handle(c["memory"]),
                     size(c["offset"]), size(c["pitch"]), &queue, nullptr));
}

}  // namespace

Napi::Object openClFunctions(Napi::Env env) {
  auto functions = Napi::Object::New(env);
  const auto define = [&](const char* name, auto function) {
    functions.Set(name, Napi::Function::New(env, function, name));
  };
  define("devices", devices);
  define("deviceInfo", deviceInfo);
  define("createContext", createContext);
  define("createQueue", [](Arguments in) {
    return made(in.Env(), "clCreateCommandQueue", handle(in[0]), handle(in[1]), uint64_t(0));
  });
  define("buildProgram", buildProgram);
  define("createKernel", [](Arguments in) {
    return made(in.Env(), "clCreateKernel", handle(in[0]), in[1].As<Napi::String>().Utf8Value().c_str());
  });
  define("createBuffer", [](Arguments in) {
    return made(in.Env(), "clCreateBuffer", handle(in[0]), readAndWrite, size(in[1]), nullptr);
  });
  define("releaseBuffer", [](Arguments in) { checked(in.Env(), "clReleaseMemObject", handle(in[0])); });
  define("write", [](Arguments in) { transfer(in, "clEnqueueWriteBuffer"); });
  define("read", [](Arguments in) { transfer(in, "clEnqueueReadBuffer"); });
  define("launch", launch);
  define("flush", [](Arguments in) { checked(in.Env(), "clFlush", handle(in[0])); });
  define("finish", [](Arguments in) { checked(in.Env(), "clFinish", handle(in[0])); });
  define("hasBlas", [](Arguments in) -> Napi::Value { return Napi::Boolean::New(in.Env(), clBlast() != nullptr); });
  define("multiplyDouble", [](Arguments in) { multiply<double>(in, "CLBlastDgemm"); });
  define("multiplySingle", [](Arguments in) { multiply<float>(in, "CLBlastSgemm"); });
  return functions;
}

}  // namespace weft
