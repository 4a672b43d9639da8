// PrintfFormat.cpp: reads a literal printf format, so that its checks can be written out.
#include "memsafe/model/Libc.h"

#include <clang/AST/FormatString.h>
#include <clang/Basic/Diagnostic.h>
#include <clang/Basic/TargetInfo.h>
#include <clang/Basic/TargetOptions.h>

using namespace clang;
using namespace clang::analyze_printf;
using analyze_format_string::ConversionSpecifier;

namespace memsafe {
namespace {

/// Clang asks the target only whose extensions to accept, and we follow glibc's on every machine.
const TargetInfo &linuxTarget() {
  static const auto Options = std::make_shared<TargetOptions>();
  static const llvm::IntrusiveRefCntPtr<TargetInfo> Target = [] {
    Options->Triple = "x86_64-unknown-linux-gnu";
#if LLVM_VERSION_MAJOR >= 22
    DiagnosticOptions Reporting;
    DiagnosticsEngine Silent(DiagnosticIDs::create(), Reporting, new IgnoringDiagConsumer);
    return TargetInfo::CreateTargetInfo(Silent, *Options);
#else
    DiagnosticsEngine Silent(new DiagnosticIDs, new DiagnosticOptions, new IgnoringDiagConsumer);
    return TargetInfo::CreateTargetInfo(Silent, Options);
#endif
  }();
  return *Target;
}

std::optional<unsigned> integerSize(LengthModifier::Kind Modifier, unsigned LongSize) {
  switch (Modifier) {
  case LengthModifier::AsChar: return 1;
  case LengthModifier::AsShort: return 2;
  case LengthModifier::None: return 4;
  case LengthModifier::AsLong:
  case LengthModifier::AsSizeT:
  case LengthModifier::AsPtrDiff: return LongSize;
  case LengthModifier::AsLongLong:
  case LengthModifier::AsLongDouble:
  case LengthModifier::AsQuad:
  case LengthModifier::AsIntMax: return 8;
  default: return std::nullopt;
  }
}

/// Stops the parser at whatever it cannot be sure of.
class FormatReader : public analyze_format_string::FormatStringHandler {
public:
  FormatReader(size_t Length, unsigned LongSize) : LongSize(LongSize) {
    Result.Longest = Length + 1;
  }

  bool HandleInvalidPrintfConversionSpecifier(const PrintfSpecifier &, const char *,
                                              unsigned) override {
    return false;
  }

  bool HandlePrintfSpecifier(const PrintfSpecifier &It, const char *Start, unsigned Length,
                             const TargetInfo &) override {
    LengthModifier::Kind Modifier = It.getLengthModifier().getKind();
    std::optional<unsigned> Size = integerSize(Modifier, LongSize);
    // Braces and brackets hold flags of Apple's.
    if (!Size || It.usesPositionalArg() ||
        StringRef(Start, Length).find_first_of("{[$") != StringRef::npos)
      return false;
    Conversion C{It.getArgIndex(), Modifier == LengthModifier::AsLong, 0, {}, {}};
    const OptionalAmount &Precision = It.getPrecision();
    if (Precision.hasDataArgument())
      C.PrecisionArgument = Precision.getArgIndex();
    else if (Precision.usesDotPrefix())
      C.Precision = constantOf(Precision);

    // The most that it prints, apart from its width and precision.
    std::optional<uint64_t> Longest;
    constexpr unsigned LongestCharacter = 16, LongestPrefix = 2;
    auto Digits = [&](unsigned Bytes, unsigned BitsInDigit) {
      return (std::max(Bytes, 4U) * 8 + BitsInDigit - 1) / BitsInDigit + LongestPrefix;
    };
    const PrintfConversionSpecifier &Letter = It.getConversionSpecifier();
    switch (Letter.getKind()) {
    case ConversionSpecifier::SArg: C.Wide = true; [[fallthrough]];
    case ConversionSpecifier::sArg:
      if (Modifier != LengthModifier::None && Modifier != LengthModifier::AsLong)
        return false;
      Result.Conversions.push_back(C);
      Longest = C.Precision ? std::optional(0) : std::nullopt;
      break;
    case ConversionSpecifier::nArg:
      C.Stores = *Size;
      Result.Conversions.push_back(C);
      Longest = 0;
      break;
    case ConversionSpecifier::PercentArg: Longest = 1; break;
    case ConversionSpecifier::cArg:
    case ConversionSpecifier::CArg:
      Longest = Letter.getKind() == ConversionSpecifier::cArg && Modifier == LengthModifier::None
                    ? 1
                    : LongestCharacter;
      break;
    case ConversionSpecifier::pArg: Longest = Digits(8, 3); break;
    case ConversionSpecifier::bArg:
    case ConversionSpecifier::BArg: Longest = Digits(*Size, 1); break;
    case ConversionSpecifier::PrintErrno: break;
    default:
      if (Letter.isAnyIntArg())
        Longest = Digits(*Size, 3);
      else if (!Letter.isDoubleArg())
        return false;
    }
    if (!Longest || !Result.Longest || C.PrecisionArgument ||
        It.getFieldWidth().hasDataArgument() || It.hasThousandsGrouping())
      Result.Longest.reset();
    else
      *Result.Longest += *Longest + constantOf(It.getFieldWidth()) + constantOf(Precision) - Length;
    return true;
  }

  PrintfFormat Result;

private:
  static unsigned constantOf(const OptionalAmount &It) {
    return It.getHowSpecified() == OptionalAmount::Constant ? It.getConstantAmount() : 0;
  }

  unsigned LongSize;
};

} // namespace

std::optional<PrintfFormat> parsePrintfFormat(std::string_view Format, unsigned LongSize) {
  static const LangOptions Language;
  StringRef Text = StringRef(Format).split('\0').first;
  FormatReader To(Text.size(), LongSize);
  if (analyze_format_string::ParsePrintfString(To, Text.begin(), Text.end(), Language,
                                               linuxTarget(), false))
    return std::nullopt;
  return std::move(To.Result);
}

} // namespace memsafe
