#include "napi/rm_events.h"

#include <array>

namespace unlinkat_addon {
namespace {

constexpr size_t kNumbersPerEvent = 4;
// In the place of an entry's type: its whole status follows.
constexpr int kWithStatus = -1;
constexpr size_t kNumbersPerStatus = 14;

// In the order of fs.Stats.
double* writeStatus(const FileInfo& info, double* numbers) {
  for (const uint64_t number : std::initializer_list<uint64_t>{
           info.device, info.mode, info.links, info.user, info.group, info.rdev, info.blockSize,
           info.inode, info.size, info.blocks}) {
    *numbers++ = static_cast<double>(number);
  }
  const host::Time born = info.born > host::Time() ? info.born : info.changed;
  for (const host::Time& time : {info.accessed, info.modified, info.changed, born}) {
    *numbers++ = inMilliseconds(time);
  }
  return numbers;
}

}  // namespace

Napi::Value deliverEvents(Removal& removal, const Napi::Value& listener) {
  const Napi::Env env = listener.Env();
  const std::vector<Event> events = removal.results().events.take();
  removal.resumeAnswered();
  size_t count = 0;
  for (const Event& event : events)
    count += kNumbersPerEvent + (event.seen ? kNumbersPerStatus : 0);
  void* bytes = nullptr;
  napi_value buffer = nullptr;
  if (napi_create_arraybuffer(env, count * sizeof(double), &bytes, &buffer) != napi_ok) return {};

  auto* numbers = static_cast<double*>(bytes);
  std::string texts;
  for (const Event& event : events) {
    *numbers++ = static_cast<double>(event.kind);
    *numbers++ = static_cast<double>(event.dirId);
    *numbers++ = static_cast<double>(event.number);
    *numbers++ = event.seen ? kWithStatus : event.type;
    if (event.seen) numbers = writeStatus(event.seen->info, numbers);
    texts.append(event.text).push_back('\0');
  }
  const std::array<napi_value, 2> arguments{buffer, Napi::String::New(env, texts)};
  napi_value result = nullptr;
  napi_call_function(env, env.Undefined(), listener, arguments.size(), arguments.data(), &result);
  return {env, result};
}

// For each question: its number, the count of its verdicts, and those.
bool takeAnswers(Removal& removal, const Napi::Value& answers) {
  if (!answers.IsTypedArray()) return false;
  size_t length = 0;
  void* bytes = nullptr;
  napi_get_typedarray_info(answers.Env(), answers, nullptr, &length, &bytes, nullptr, nullptr);
  const auto* numbers = static_cast<const double*>(bytes);
  for (size_t at = 0; at + 2 <= length;) {
    const auto question = static_cast<uint64_t>(numbers[at++]);
    std::vector<Verdict> verdicts(static_cast<size_t>(numbers[at++]));
    for (size_t index = 0; index < verdicts.size() && at < length; ++index) {
      verdicts[index] = static_cast<Verdict>(static_cast<uint8_t>(numbers[at++]));
    }
    removal.results().events.answer(question, std::move(verdicts));
    removal.resumeAnswered();
  }
  return true;
}

}  // namespace unlinkat_addon
