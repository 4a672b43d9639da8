// FlagTable.cpp: the table of compiler flags and its look-up.
#include "memsafe/wrapper/FlagTable.h"

namespace memsafe::wrapper {
namespace {

using enum Form;

constexpr FlagInfo Flags[] = {
    // What to make.
    {"-c", Exact, Stage},
    {"-S", Exact, Stage},
    {"--compile", Exact, Stage, "-c"},
    {"--assemble", Exact, Stage, "-S"},
    {"-o", JoinedOrSeparate, Output},
    {"--output", EqualsOrSeparate, Output, "-o"},
    {"-x", JoinedOrSeparate, Language},
    {"--language", EqualsOrSeparate, Language, "-x"},
    {"-emit-llvm", Exact, 0},
    {"-run", Exact, Linker},

    // Preprocessing, analysis and queries.
    {"-E", Exact, NoCode},
    {"-M", Exact, NoCode},
    {"-MM", Exact, NoCode},
    {"--preprocess", Exact, NoCode},
    {"--dependencies", Exact, NoCode},
    {"--user-dependencies", Exact, NoCode},
    {"-fsyntax-only", Exact, NoCode},
    {"--analyze", Exact, NoCode},
    {"-emit-ast", Exact, NoCode},
    {"-###", Exact, NoCode},
    {"--version", Exact, NoCode},
    {"--target-help", Exact, NoCode},
    {"-help", Exact, NoCode},
    {"-dumpversion", Exact, NoCode},
    {"-dumpfullversion", Exact, NoCode},
    {"-dumpmachine", Exact, NoCode},
    {"-dumpspecs", Exact, NoCode},
    {"-cc1", Exact, NoCode},
    {"-cc1as", Exact, NoCode},
    {"-ar", Exact, NoCode},
    {"--help", Joined, NoCode},
    {"-print-", Joined, NoCode},
    {"--print-", Joined, NoCode},

    // Dependency files.
    {"-MD", Exact, Dependency},
    {"-MMD", Exact, Dependency},
    {"-MP", Exact, Dependency},
    {"-MG", Exact, Dependency},
    {"-MV", Exact, Dependency},
    {"--write-dependencies", Exact, Dependency, "-MD"},
    {"--write-user-dependencies", Exact, Dependency, "-MMD"},
    {"-MF", JoinedOrSeparate, Dependency},
    {"-MT", JoinedOrSeparate, Dependency},
    {"-MQ", JoinedOrSeparate, Dependency},

    // Macros and headers.
    {"-D", JoinedOrSeparate, Parser | Preprocessor},
    {"-U", JoinedOrSeparate, Parser | Preprocessor},
    {"-I", JoinedOrSeparate, Parser | Preprocessor},
    {"-iquote", JoinedOrSeparate, Parser | Preprocessor},
    {"-isystem", JoinedOrSeparate, Parser | Preprocessor},
    {"-idirafter", JoinedOrSeparate, Parser | Preprocessor},
    {"-iprefix", JoinedOrSeparate, Parser | Preprocessor},
    {"-iwithprefix", JoinedOrSeparate, Parser | Preprocessor},
    {"-iwithprefixbefore", JoinedOrSeparate, Parser | Preprocessor},
    {"-iwithsysroot", JoinedOrSeparate, Parser | Preprocessor},
    {"-isysroot", JoinedOrSeparate, Parser | Preprocessor},
    {"--define-macro", EqualsOrSeparate, Parser | Preprocessor, "-D"},
    {"--undefine-macro", EqualsOrSeparate, Parser | Preprocessor, "-U"},
    {"--include-directory", EqualsOrSeparate, Parser | Preprocessor, "-I"},
    {"--include-directory-after", EqualsOrSeparate, Parser | Preprocessor, "-idirafter"},
    {"-nostdinc", Exact, Parser | Preprocessor},
    {"-nostdlibinc", Exact, Parser | Preprocessor},
    {"-nobuiltininc", Exact, Parser | Preprocessor},
    {"-undef", Exact, Parser | Preprocessor},
    {"-I-", Exact, Preprocessor},
    {"-A", JoinedOrSeparate, Preprocessor},
    {"-F", JoinedOrSeparate, Preprocessor},
    {"-imultilib", JoinedOrSeparate, Preprocessor},
    {"-imultiarch", JoinedOrSeparate, Preprocessor},
    {"-iframework", JoinedOrSeparate, Preprocessor},
    {"-isystem-after", JoinedOrSeparate, Preprocessor},
    {"-ivfsoverlay", JoinedOrSeparate, Preprocessor},
    {"-include", JoinedOrSeparate, Parser | Preprocessor | ExtraInput | Inlined},
    {"--include", EqualsOrSeparate, Parser | Preprocessor | ExtraInput | Inlined, "-include"},
    {"-include-pch", Separate, Preprocessor | ExtraInput | Inlined},
    {"-imacros", JoinedOrSeparate, Parser | Preprocessor | ExtraInput},
    {"--imacros", EqualsOrSeparate, Parser | Preprocessor | ExtraInput, "-imacros"},
    {"-fpreprocessed", Exact, ExtraInput | Inlined},
    {"-fdirectives-only", Exact, ExtraInput | Inlined},
    {"-fmacro-prefix-map=", Joined, Parser},
    {"-ffile-prefix-map=", Joined, Parser},

    // The dialect.
    {"-std=", Joined, Parser},
    {"-fno-builtin-", Joined, Parser},
    {"-fstrict-flex-arrays=", Joined, Parser},
    {"--std", EqualsOrSeparate, Parser, "-std="},
    {"-std=c++", Joined, 0},
    {"-std=gnu++", Joined, 0},
    {"-ansi", Exact, Parser},
    {"--ansi", Exact, Parser, "-ansi"},
    {"-trigraphs", Exact, Parser},
    {"-pthread", Exact, Parser},
    {"-ffreestanding", Exact, Parser},
    {"-fhosted", Exact, Parser},
    {"-fplan9-extensions", Exact, Parser, "-fms-extensions"},
    {"-fstrict-flex-arrays", Exact, Parser, "-fstrict-flex-arrays=3"},
    {"-fasm", Switch, Parser},
    {"-fblocks", Switch, Parser},
    {"-fbuiltin", Switch, Parser},
    {"-fcommon", Switch, Parser},
    {"-fdeclspec", Switch, Parser},
    {"-fdollars-in-identifiers", Switch, Parser},
    {"-fgnu89-inline", Switch, Parser},
    {"-fms-extensions", Switch, Parser},
    {"-fstrict-overflow", Switch, Parser},
    {"-fwrapv", Switch, Parser},

    // The target and the layout of types.
    {"-target", Separate, Parser},
    {"--sysroot", EqualsOrSeparate, Parser, "--sysroot="},
    {"--target=", Joined, Parser},
    {"--gcc-toolchain=", Joined, Parser},
    {"-march=", Joined, Parser},
    {"-mcpu=", Joined, Parser},
    {"-mabi=", Joined, Parser},
    {"-mfpu=", Joined, Parser},
    {"-mfloat-abi=", Joined, Parser},
    {"-mlong-double-", Joined, Parser},
    {"-fpack-struct=", Joined, Parser},
    {"-m16", Exact, Parser},
    {"-m32", Exact, Parser},
    {"-m64", Exact, Parser},
    {"-mx32", Exact, Parser},
    {"-marm", Exact, Parser},
    {"-mthumb", Exact, Parser},
    {"-mbig-endian", Exact, Parser},
    {"-mlittle-endian", Exact, Parser},
    {"-malign-double", Exact, Parser},
    {"-fpack-struct", Switch, Parser},
    {"-fshort-enums", Switch, Parser},
    {"-fshort-wchar", Switch, Parser},
    {"-fsigned-char", Switch, Parser},
    {"-funsigned-char", Switch, Parser},
    {"-mms-bitfields", Switch, Parser},

    // Instruction sets, which decide the vector types and assembly operands that Clang accepts.
    {"-mmmx", Switch, Parser},
    {"-msse", Switch, Parser},
    {"-msse2", Switch, Parser},
    {"-msse3", Switch, Parser},
    {"-mssse3", Switch, Parser},
    {"-msse4", Switch, Parser},
    {"-msse4.1", Switch, Parser},
    {"-msse4.2", Switch, Parser},
    {"-mavx", Switch, Parser},
    {"-mavx2", Switch, Parser},
    {"-mavx512f", Switch, Parser},
    {"-mavx512bw", Switch, Parser},
    {"-mavx512dq", Switch, Parser},
    {"-mavx512vl", Switch, Parser},
    {"-maes", Switch, Parser},
    {"-mpclmul", Switch, Parser},
    {"-msha", Switch, Parser},
    {"-mbmi", Switch, Parser},
    {"-mbmi2", Switch, Parser},
    {"-mf16c", Switch, Parser},
    {"-mfma", Switch, Parser},
    {"-mlzcnt", Switch, Parser},
    {"-mpopcnt", Switch, Parser},
    {"-mcx16", Switch, Parser},
    {"-maltivec", Switch, Parser},
    {"-mvsx", Switch, Parser},

    // Diagnostics, listings and debug information.
    {"-W", Joined, Reporting},
    {"-R", Joined, Reporting},
    {"-g", Joined, Reporting},
    {"-d", Joined, Reporting},
    {"-fdiagnostics-", Joined, Reporting},
    {"-fno-diagnostics-", Joined, Reporting},
    {"-fmessage-length=", Joined, Reporting},
    {"-fmax-errors=", Joined, Reporting},
    {"-ferror-limit=", Joined, Reporting},
    {"-fdebug-prefix-map=", Joined, Reporting},
    {"-fanalyzer", Joined, Reporting},
    {"-ftime-report", Joined, Reporting},
    {"-fmem-report", Joined, Reporting},
    {"-w", Exact, Reporting},
    {"-v", Exact, Reporting},
    {"--verbose", Exact, Reporting},
    {"-H", Exact, Reporting},
    {"-Q", Exact, Reporting},
    {"-P", Exact, Reporting},
    {"-C", Exact, Reporting},
    {"-CC", Exact, Reporting},
    {"-pedantic", Exact, Reporting},
    {"-pedantic-errors", Exact, Reporting},
    {"--pedantic", Exact, Reporting},
    {"--pedantic-errors", Exact, Reporting},
    {"-bench", Exact, Reporting},
    {"-fcolor-diagnostics", Switch, Reporting},
    {"-fcaret-diagnostics", Switch, Reporting},

    // Files beside the output.
    {"-save-temps", Joined, SideFile},
    {"--save-temps", Joined, SideFile},
    {"-fdump-", Joined, SideFile},
    {"-fopt-info", Joined, SideFile},
    {"-fcallgraph-info", Joined, SideFile},
    {"-ftime-trace", Joined, SideFile},
    {"-fsave-optimization-record", Joined, SideFile},
    {"-foptimization-record-file=", Joined, SideFile},
    {"-gsplit-dwarf", Joined, SideFile},
    {"-Wa,-a", Joined, SideFile},
    {"--coverage", Exact, SideFile},
    {"-coverage", Exact, SideFile},
    {"-ftest-coverage", Exact, SideFile},
    {"-fprofile-arcs", Exact, SideFile},
    {"-fstack-usage", Exact, SideFile},
    {"-MJ", JoinedOrSeparate, SideFile},
    {"-aux-info", Separate, SideFile},
    {"-dumpbase", Separate, SideFile},
    {"-dumpbase-ext", Separate, SideFile},
    {"-dumpdir", Separate, SideFile},
    {"--serialize-diagnostics", Separate, SideFile},
    {"-serialize-diagnostics", Separate, SideFile},

    // Linking.
    {"-l", JoinedOrSeparate, Linker},
    {"-L", JoinedOrSeparate, Linker},
    {"-T", JoinedOrSeparate, Linker},
    {"-u", JoinedOrSeparate, Linker},
    {"-e", JoinedOrSeparate, Linker},
    {"-z", JoinedOrSeparate, Linker},
    {"-Xlinker", Separate, Linker},
    {"-rpath", Separate, Linker},
    {"-soname", Separate, Linker},
    {"-framework", Separate, Linker},
    {"-install_name", Separate, Linker},
    {"-Ttext", Separate, Linker},
    {"-Tdata", Separate, Linker},
    {"-Tbss", Separate, Linker},
    {"--entry", EqualsOrSeparate, Linker},
    {"--for-linker", EqualsOrSeparate, Linker},
    {"--library-directory", EqualsOrSeparate, Linker},
    {"-Wl,", Joined, Linker},
    {"-fuse-ld=", Joined, Linker},
    {"--ld-path=", Joined, Linker},
    {"-static-lib", Joined, Linker},
    {"-shared-lib", Joined, Linker},
    {"-rtlib=", Joined, Linker},
    {"--rtlib=", Joined, Linker},
    {"--unwindlib=", Joined, Linker},
    {"-s", Exact, Linker},
    {"-pie", Exact, Linker},
    {"-no-pie", Exact, Linker},
    {"-rdynamic", Exact, Linker},
    {"-nostdlib", Exact, Linker},
    {"-nostartfiles", Exact, Linker},
    {"-nodefaultlibs", Exact, Linker},
    {"-nolibc", Exact, Linker},
    {"-shared", Exact, Linker | NoExports},
    {"--shared", Exact, Linker | NoExports},
    {"-static", Exact, Linker | NoExports},
    {"--static", Exact, Linker | NoExports},
    {"-static-pie", Exact, Linker | NoExports},
    {"-r", Exact, Linker | NoExports},
    {"-dynamiclib", Exact, Linker | NoExports},

    // Other flags whose value must not be taken for an input, or that a prefix above would claim.
    {"-B", JoinedOrSeparate, 0},
    {"--param", EqualsOrSeparate, 0},
    {"--specs", EqualsOrSeparate, 0},
    {"-specs", EqualsOrSeparate, 0},
    {"--config", EqualsOrSeparate, 0},
    {"-Xassembler", Separate, 0},
    {"-Xpreprocessor", Separate, 0},
    {"-Xclang", Separate, 0},
    {"-mllvm", Separate, 0},
    {"-arch", Separate, 0},
    {"-wrapper", Separate, 0},
    {"-resource-dir", Separate, 0},
    {"-G", Separate, 0},
    {"-Wa,", Joined, 0},
};

bool matches(const FlagInfo &Flag, llvm::StringRef Word) {
  llvm::StringRef Spelling = Flag.Spelling;
  if (Word == Spelling)
    return true;
  switch (Flag.Shape) {
  case Exact:
  case Separate: return false;
  case Switch:
    return Word.consume_front(Spelling.take_front(2)) && Word.consume_front("no-") &&
           Word == Spelling.drop_front(2);
  case Joined:
  case JoinedOrSeparate: return Word.starts_with(Spelling);
  case EqualsOrSeparate: return Word.consume_front(Spelling) && Word.starts_with("=");
  }
  return false;
}

} // namespace

const FlagInfo *findFlag(llvm::StringRef Word) {
  const FlagInfo *Best = nullptr;
  for (const FlagInfo &Flag : Flags)
    if (matches(Flag, Word) && (!Best || Flag.Spelling.size() > Best->Spelling.size()))
      Best = &Flag;
  return Best;
}

bool takesNextWord(llvm::StringRef Word) {
  const FlagInfo *Flag = findFlag(Word);
  if (!Flag || Word != llvm::StringRef(Flag->Spelling))
    return false;
  return Flag->Shape == Separate || Flag->Shape == JoinedOrSeparate ||
         Flag->Shape == EqualsOrSeparate;
}

} // namespace memsafe::wrapper
