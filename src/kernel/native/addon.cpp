// The Node-API face of the kernel: `Backend` in ../types.ts and `Addon` in ../addon.ts. It checks every length itself.
#include <napi.h>

#include <algorithm>
#include <stdexcept>

#include "decompositions.h"
#include "dispatch.h"
#include "lapack_library.h"
#include "opencl.h"
#include "pages.h"
#include "region.h"
#include "threads.h"
#include "trace.h"
#include "vectors.h"

namespace weft {
namespace {

using Arguments = const Napi::CallbackInfo&;
using PlanHolder = std::unique_ptr<Plan>;

double number(Napi::Value value) { return value.As<Napi::Number>().DoubleValue(); }

size_t size(Napi::Value value) {
  const double count = number(value);
  if (!(count >= 0)) throw std::range_error("a size must not be negative");
  return size_t(std::min(count, 0x1p56));
}

Buffer buffer(Napi::Value value) {
  napi_typedarray_type type;
  Buffer result;
  const napi_status status =
      napi_get_typedarray_info(value.Env(), value, &type, &result.length, &result.data, nullptr, nullptr);
  if (status != napi_ok || (type != napi_float32_array && type != napi_float64_array)) {
    throw std::invalid_argument("expected a Float64Array or a Float32Array");
  }
  result.single = type == napi_float32_array;
  return result;
}

double* doubles(Napi::Value value, size_t leastLength) {
  const Buffer array = buffer(value);
  if (array.single) throw std::invalid_argument("expected a Float64Array");
  if (array.length < leastLength) throw std::range_error("an array is too short");
  return static_cast<double*>(array.data);
}

template <class Convert>
auto mapArray(Napi::Value value, Convert convert) {
  const auto array = value.As<Napi::Array>();
  std::vector<decltype(convert(value))> result;
  for (uint32_t i = 0, length = array.Length(); i < length; i++) result.push_back(convert(array.Get(i)));
  return result;
}

Basis basis(Napi::Value value, size_t length) {
  return mapArray(value, [&](Napi::Value vector) -> const double* { return doubles(vector, length); });
}

// Node 20 cannot wrap 4 GiB of foreign memory, so such arrays get their memory from V8 and are only counted here.
Napi::ArrayBuffer allocateInEngine(Napi::Env env, size_t bytes) {
  const auto constructor = env.Global().Get("ArrayBuffer").As<Napi::Function>();
  auto memory = constructor.New({Napi::Number::New(env, double(bytes))}).As<Napi::ArrayBuffer>();
  const arena::Block block = arena::adopt(memory.Data(), bytes);
  memory.AddFinalizer([block](Napi::Env, void*) { arena::release(block.address, block.serial); }, block.address);
  return memory;
}

// The finaliser frees an array that was dropped without being released.
Napi::ArrayBuffer allocateInArena(Napi::Env env, size_t bytes) {
  const arena::Block block = arena::allocate(bytes);
  const auto finalize = [serial = block.serial](Napi::Env, void* address) { arena::release(address, serial); };
  return Napi::ArrayBuffer::New(env, block.address, bytes, finalize);
}

Napi::Value alignedArray(Napi::ArrayBuffer memory, size_t elementBytes, size_t length) {
  const size_t offset = -reinterpret_cast<uintptr_t>(memory.Data()) % 64;
  if (elementBytes == 4) return Napi::Float32Array::New(memory.Env(), length, memory, offset);
  return Napi::Float64Array::New(memory.Env(), length, memory, offset);
}

Napi::Value allocate(Arguments in) {
  const Napi::Env env = in.Env();
  const size_t elementBytes = size(in[0]) == 4 ? 4 : 8, length = size(in[1]), bytes = length * elementBytes;
  if (length > size_t(1) << 32) throw std::range_error("an array cannot have more than 2^32 elements");
  auto memory = bytes >> 32 ? allocateInEngine(env, bytes + 64) : allocateInArena(env, bytes);
  paging::shrink();
  return alignedArray(memory, elementBytes, length);
}

// Detaching empties every view of the memory, so none can reach it once it belongs to another array.
void release(Arguments in) {
  auto memory = in[0].As<Napi::TypedArray>().ArrayBuffer();
  void* const address = memory.Data();
  memory.Detach();
  arena::release(address);
}

// The finaliser frees a region that was dropped without being released.
Napi::Value handleOf(Napi::Env env, Region* region) {
  return Napi::External<Region>::New(env, region, [](Napi::Env, Region* dropped) { delete dropped; });
}

Region& region(Napi::Value handle) { return *handle.As<Napi::External<Region>>().Data(); }

Napi::Value allocateRegion(Arguments in) { return handleOf(in.Env(), new Region(size(in[0]) == 4, size(in[1]))); }

Napi::Value mapFile(Arguments in) {
  return handleOf(in.Env(), new Region(size(in[1]) == 4, size(in[2]), int(size(in[0])), in[3].As<Napi::Boolean>()));
}

Napi::Value openBlock(Arguments in) {
  const Buffer& whole = region(in[0]).buffer();
  const size_t start = size(in[1]), length = size(in[2]), elementBytes = whole.single ? 4 : 8;
  if (start + length > whole.length) throw std::range_error("a block lies outside its region");
  void* const address = static_cast<char*>(whole.data) + start * elementBytes;
  const auto memory = Napi::ArrayBuffer::New(in.Env(), address, length * elementBytes);
  if (whole.single) return Napi::Float32Array::New(in.Env(), length, memory, 0);
  return Napi::Float64Array::New(in.Env(), length, memory, 0);
}

// The pieces of a file that the block has brought in are counted from now on, like those that a plan has used.
void closeBlock(Arguments in) {
  auto memory = in[0].As<Napi::TypedArray>().ArrayBuffer();
  if (paging::isMapped(memory.Data())) {
    paging::Hold hold;
    hold.include(static_cast<char*>(memory.Data()), memory.ByteLength());
    hold.take();
  }
  memory.Detach();
}

Napi::Value memoryUsage(Arguments in) {
  const arena::Usage usage = arena::usage();
  auto result = Napi::Object::New(in.Env());
  result.Set("live", double(usage.live));
  result.Set("peak", double(usage.peak));
  result.Set("resident", double(usage.resident));
  return result;
}

Napi::Value interleaveMemory(Arguments in) {
  const auto nodes = mapArray(in[0], [](Napi::Value node) { return unsigned(size(node)); });
  return Napi::Boolean::New(in.Env(), interleaveOver(nodes));
}

Napi::Value createPlan(Arguments in) {
  const auto finalize = [](Napi::Env, PlanHolder* holder) { delete holder; };
  return Napi::External<PlanHolder>::New(in.Env(), new PlanHolder(new Plan), finalize);
}

PlanHolder& holder(Napi::Value handle) { return *handle.As<Napi::External<PlanHolder>>().Data(); }

Plan& plan(Napi::Value handle) {
  if (!holder(handle)) throw std::logic_error("the plan has been released");
  return *holder(handle);
}

void appendTasks(Arguments in) {
  const auto words = in[1].As<Napi::Uint32Array>();
  const size_t count = size(in[2]);
  if (count > words.ByteLength() / sizeof(Task)) throw std::range_error("an array is too short");
  plan(in[0]).append(words.Data(), count);
}

// A slot that the plan does not use may be left empty.
std::vector<Buffer> slots(Napi::Value list) {
  return mapArray(list, [](Napi::Value slot) {
    return slot.IsExternal() ? region(slot).buffer() : slot.IsUndefined() ? Buffer{} : buffer(slot);
  });
}

void runDots(Arguments in) {
  const size_t length = buffer(in[2]).length;
  const Basis vectors = basis(in[1], length);
  dots(doubles(in[0], vectors.size()), vectors, doubles(in[2], length), length);
}

void runCombine(Arguments in) {
  const size_t length = buffer(in[0]).length;
  const Basis vectors = basis(in[1], length);
  combine(doubles(in[0], length), vectors, doubles(in[2], vectors.size()), number(in[3]), length);
}

void runDivision(Arguments in) {
  const size_t length = buffer(in[0]).length;
  divideByShifted(doubles(in[0], length), doubles(in[1], length), doubles(in[2], length), number(in[3]), number(in[4]),
                  length);
}

void runCopy(Arguments in) {
  const Buffer target = buffer(in[0]), source = buffer(in[1]);
  if (source.length < target.length) throw std::range_error("an array is too short");
  copy(target, source);
}

// The names are those of the jobs' output fields, or null where the method has no such output.
void runDecompositions(Arguments in, Method method, const char* left, const char* values, const char* right) {
  decompose(method, mapArray(in[0], [&](Napi::Value value) {
              const auto job = value.As<Napi::Object>();
              const auto dimension = [&](const char* name) {
                return Index(std::min<size_t>(size(job[name]), 1u << 31));
              };
              const Index rows = dimension("rows"), columns = dimension("columns"), inner = std::min(rows, columns);
              const auto matrix = [&](const char* name, Index height, Index width) {
                return MatrixView{name ? doubles(job[name], height * width) : nullptr, height, width, width};
              };
              if (!left && rows != columns) throw std::range_error("a symmetric matrix must be square");
              const Index parts = isComplex(method) ? 2 : 1;
              return Decomposition{matrix("data", parts * rows, columns), matrix(left, parts * rows, inner),
                                   matrix(right, parts * inner, columns), matrix(values, 1, inner).data};
            }));
}

// Gives the record so far, followed by the present time, and keeps another or none.
Napi::Value takeTrace(Arguments in) {
  trace::Record& record = trace::record();
  record.numbers.push_back(trace::now());
  auto numbers = Napi::Float64Array::New(in.Env(), record.numbers.size());
  std::copy(record.numbers.begin(), record.numbers.end(), numbers.Data());
  record = {in[0].As<Napi::Boolean>(), {}};
  return numbers;
}

Napi::Value pathNames(Arguments in) {
  auto names = Napi::Array::New(in.Env());
  for (const VectorPath* available : availablePaths()) names.Set(names.Length(), available->name);
  return names;
}

Napi::Value lapackName(Arguments in) {
  const LapackLibrary* const library = lapackLibrary();
  return library ? Napi::String::New(in.Env(), library->name) : in.Env().Undefined();
}

// Exports a function, and turns its C++ exceptions into JavaScript errors.
template <class Function>
void define(Napi::Object exports, const char* name, Function function) {
  const auto guarded = [function](Arguments in) {
    try {
      return function(in);
    } catch (const Napi::Error&) {
      throw;
    } catch (const std::range_error& error) {
      throw Napi::RangeError::New(in.Env(), error.what());
    } catch (const std::invalid_argument& error) {
      throw Napi::TypeError::New(in.Env(), error.what());
    } catch (const std::bad_alloc&) {
      throw Napi::RangeError::New(in.Env(), "out of memory");
    } catch (const std::exception& error) {
      throw Napi::Error::New(in.Env(), error.what());
    }
  };
  exports.Set(name, Napi::Function::New(exports.Env(), guarded, name));
}

Napi::Object initialize(Napi::Env, Napi::Object exports) {
  exports.Set("sourceHash", WEFT_SOURCE_HASH);
  define(exports, "allocate", allocate);
  define(exports, "release", release);
  define(exports, "allocateRegion", allocateRegion);
  define(exports, "mapFile", mapFile);
  define(exports, "openBlock", openBlock);
  define(exports, "closeBlock", closeBlock);
  define(exports, "releaseRegion", [](Arguments in) { region(in[0]).release(); });
  define(exports, "memoryUsage", memoryUsage);
  define(exports, "trimMemory", [](Arguments) { arena::trim(); });
  define(exports, "setMemoryLimit", [](Arguments in) { arena::setLimit(size(in[0])); });
  define(exports, "interleaveMemory", interleaveMemory);

  define(exports, "createPlan", createPlan);
  define(exports, "appendTasks", appendTasks);
  define(exports, "finishPlan", [](Arguments in) { plan(in[0]).finish(); });
  define(exports, "runPlan", [](Arguments in) { plan(in[0]).run(slots(in[1])); });
  define(exports, "runWhileWriting", [](Arguments in) { plan(in[0]).runWhileWriting(slots(in[1])); });
  define(exports, "releasePlan", [](Arguments in) { holder(in[0]).reset(); });

  define(exports, "dots", runDots);
  define(exports, "combine", runCombine);
  define(exports, "divideByShifted", runDivision);
  define(exports, "copy", runCopy);

  define(exports, "symmetricEigen",
         [](Arguments in) { runDecompositions(in, Method::symmetricEigen, nullptr, "values", "vectors"); });
  define(exports, "orthogonalFactors",
         [](Arguments in) { runDecompositions(in, Method::orthogonalFactors, "q", nullptr, "r"); });
  define(exports, "singularValues",
         [](Arguments in) { runDecompositions(in, Method::singularValues, "u", "values", "vt"); });
  define(exports, "hermitianEigen",
         [](Arguments in) { runDecompositions(in, Method::hermitianEigen, nullptr, "values", "vectors"); });
  define(exports, "unitaryFactor",
         [](Arguments in) { runDecompositions(in, Method::unitaryFactor, "q", nullptr, nullptr); });

  define(exports, "setThreads", [](Arguments in) { setThreadCount(in[0].As<Napi::Number>().Int32Value()); });
  define(exports, "threadCount",
         [](Arguments in) -> Napi::Value { return Napi::Number::New(in.Env(), threadCount()); });
  define(exports, "takeTrace", takeTrace);
  define(exports, "availablePaths", pathNames);
  define(exports, "selectPath", [](Arguments in) { selectPath(in[0].As<Napi::String>()); });
  define(exports, "selectLapack", [](Arguments in) { selectLapack(in[0].As<Napi::String>()); });
  define(exports, "lapack", lapackName);
  exports.Set("openCl", openClFunctions(exports.Env()));
  return exports;
}

}  // namespace

NODE_API_MODULE(weft, initialize)

}  // namespace weft
