#include "letters.h"

#include <algorithm>
#include <array>

namespace unlinkat_addon {
namespace {

constexpr size_t kNumbersPerLetter = 7;

// As node:fs computes it.
double inMilliseconds(const host::Time& time) {
  return static_cast<double>(time.first) * 1e3 + static_cast<double>(time.second) / 1e6;
}

}  // namespace

Napi::Value deliverLetters(Removal& removal, const Napi::Value& listener) {
  const Napi::Env env = listener.Env();
  const std::vector<Letter> letters = removal.takeLetters();
  const size_t count = letters.size() * kNumbersPerLetter;
  void* bytes = nullptr;
  napi_value buffer = nullptr;
  if (napi_create_arraybuffer(env, count * sizeof(double), &bytes, &buffer) != napi_ok) return {};

  auto* numbers = static_cast<double*>(bytes);
  // No name holds a slash.
  std::string texts;
  for (const Letter& letter : letters) {
    const std::array<double, kNumbersPerLetter> own{
        static_cast<double>(letter.kind),   static_cast<double>(letter.folder),
        static_cast<double>(letter.number), static_cast<double>(letter.type),
        static_cast<double>(letter.size),   inMilliseconds(letter.accessed),
        inMilliseconds(letter.modified)};
    numbers = std::copy(own.begin(), own.end(), numbers);
    if (letter.kind == Letter::Kind::Failed) texts.append(letter.syscall).push_back(' ');
    texts.append(letter.name).push_back('/');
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
    removal.answer(question, std::move(verdicts));
  }
  return true;
}

}  // namespace unlinkat_addon
