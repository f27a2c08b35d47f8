#include "compiler/codegen/jit.hpp"

#include <llvm/Bitcode/BitcodeReader.h>
#include <llvm/ExecutionEngine/Orc/LLJIT.h>
#include <llvm/IR/Instructions.h>
#include <llvm/IR/Verifier.h>
#include <llvm/Passes/PassBuilder.h>
#include <llvm/Support/TargetSelect.h>
#include <llvm/Target/TargetMachine.h>

#include <algorithm>
#include <map>

#include "compiler/codegen/emit.hpp"
#include "runtime/base/errors.hpp"
#include "runtime/kernel/host.hpp"

namespace headway::codegen {
namespace {

namespace orc = llvm::orc;

void require(llvm::Error error) {
  if (error) throw InternalError("LLVM: " + toString(std::move(error)));
}

template <class Result>
Result require(llvm::Expected<Result> result) {
  require(result.takeError());
  return std::move(*result);
}

orc::JITTargetMachineBuilder host_target() {
  llvm::InitializeNativeTarget();
  llvm::InitializeNativeTargetAsmPrinter();
  orc::JITTargetMachineBuilder target = require(orc::JITTargetMachineBuilder::detectHost());
  // Fused multiplies round differently, so only the vector samplers, which ask for them, have them.
  target.getOptions().AllowFPOpFusion = llvm::FPOpFusion::Standard;
  return target;
}

/// Reads the routines that are called, and drops the rest unread.
void load_routines(llvm::Module& module, const std::vector<llvm::Function*>& entries) {
  for (llvm::Function* entry : entries) require(entry->materialize());
  for (bool found = true; std::exchange(found, false);) {
    for (llvm::Function& function : module) {
      if (!function.isMaterializable() || function.materialized_use_empty()) continue;
      require(function.materialize());
      found = true;
    }
  }
  for (llvm::Function& function : module) {
    if (!function.isMaterializable()) continue;
    function.deleteBody();
    function.setComdat(nullptr);
  }
  require(module.materializeAll());
}

/// LLVM's time grows faster than the code does, so a huge program is translated as it stands: nothing is inlined.
bool is_huge(const Program& program) {
  constexpr size_t most_in_a_block = 1500;
  constexpr size_t most_in_all = 30'000;
  size_t total = 0;
  for (const Block& block : program.blocks) {
    if (block.code.instructions.size() > most_in_a_block) return true;
    total += block.code.instructions.size();
  }
  return total > most_in_all;
}

/// Makes all but the entries private to the module, and all free to take on the host's instruction set.
void prepare_functions(llvm::Module& module, const std::vector<llvm::Function*>& entries, const Plan& plan) {
  const bool has_events = !plan.recurrences;
  const bool inlines = !is_huge(plan.program);
  for (llvm::Function& function : module) {
    if (function.isDeclaration()) continue;
    function.setComdat(nullptr);
    for (const char* attribute : {"target-cpu", "target-features", "tune-cpu", "min-legal-vector-width"})
      function.removeFnAttr(attribute);
    // A few of the widest instructions now and then slow down all the scalar code around them.
    if (has_events) {
      for (const char* attribute : {"min-legal-vector-width", "prefer-vector-width"})
        function.addFnAttr(attribute, "256");
    }
    if (std::ranges::count(entries, &function) == 0) {
      function.setLinkage(llvm::Function::InternalLinkage);
      if (inlines && !function.hasFnAttribute(llvm::Attribute::NoInline))
        function.addFnAttr(llvm::Attribute::AlwaysInline);
    } else if (!inlines) {
      function.addFnAttr(llvm::Attribute::NoInline);
      function.addFnAttr(llvm::Attribute::OptimizeNone);
    }
  }
}

/// With a constant in place before they are inlined, the routines leave their other cases behind.
void set_constant(llvm::Module& module, const char* name, uint64_t value) {
  llvm::GlobalVariable& constant = *module.getGlobalVariable(name);
  while (!constant.use_empty()) {
    auto* const load = llvm::cast<llvm::LoadInst>(constant.user_back());
    load->replaceAllUsesWith(llvm::ConstantInt::get(load->getType(), value));
    load->eraseFromParent();
  }
}

// The kernel was optimised when it was built. What is left is to inline it and fold the model's constants through it,
// which these few passes do in a fraction of the time that -O2 takes.
void optimise(llvm::Module& module, llvm::TargetMachine& machine) {
  llvm::LoopAnalysisManager loops;
  llvm::FunctionAnalysisManager functions;
  llvm::CGSCCAnalysisManager calls;
  llvm::ModuleAnalysisManager modules;
  llvm::PassBuilder builder(&machine);
  builder.registerModuleAnalyses(modules);
  builder.registerCGSCCAnalyses(calls);
  builder.registerFunctionAnalyses(functions);
  builder.registerLoopAnalyses(loops);
  builder.crossRegisterProxies(loops, functions, calls, modules);
  llvm::ModulePassManager passes;
  require(builder.parsePassPipeline(passes,
                                    "always-inline,globaldce,function(sroa,early-cse<memssa>,simplifycfg,"
                                    "instcombine<no-verify-fixpoint>,jump-threading,early-cse<memssa>,"
                                    "instcombine<no-verify-fixpoint>,dse,adce,simplifycfg),globaldce"));
  passes.run(module, modules);
}

}  // namespace

class Jit::Engine {
 public:
  Engine()
      : target_(host_target()),
        machine_(require(target_.createTargetMachine())),
        jit_(require(orc::LLJITBuilder()
                         .setJITTargetMachineBuilder(target_)
                         .setPlatformSetUp(orc::setUpInactivePlatform)
                         .create())) {
    orc::SymbolMap symbols;
    const auto offer = [&](const char* name, auto* function) {
      symbols[jit_->mangleAndIntern(name)] = {orc::ExecutorAddr::fromPtr(function), llvm::JITSymbolFlags::Exported};
    };
#define HEADWAY_OFFER(name) offer(#name, &kernel::name)
    HEADWAY_OFFER(headway_add_requests);
    HEADWAY_OFFER(headway_grow_heap);
    HEADWAY_OFFER(headway_add_seats);
    HEADWAY_OFFER(headway_widen);
    HEADWAY_OFFER(headway_look_back);
    HEADWAY_OFFER(headway_read_records);
    HEADWAY_OFFER(headway_time_after);
    HEADWAY_OFFER(headway_time_by);
    HEADWAY_OFFER(headway_join_crowd);
    HEADWAY_OFFER(headway_fill_seats);
    HEADWAY_OFFER(headway_exponential_edge);
    HEADWAY_OFFER(headway_normal_edge);
    HEADWAY_OFFER(headway_maintain);
    HEADWAY_OFFER(headway_trace);
#undef HEADWAY_OFFER
    require(jit_->getMainJITDylib().define(orc::absoluteSymbols(std::move(symbols))));
  }

  struct Built {
    std::unique_ptr<llvm::Module> module;
    std::vector<std::string> entries;
  };

  Built build(const Plan& plan, const std::string& suffix, llvm::LLVMContext& context) {
    const std::span<const unsigned char> bitcode = kernel_bitcode();
    const llvm::StringRef bytes(reinterpret_cast<const char*>(bitcode.data()), bitcode.size());
    Built built{require(llvm::getLazyBitcodeModule({bytes, "headway"}, context)), {}};
    llvm::Module& module = *built.module;
    module.setSourceFileName("headway");
    module.setDataLayout(jit_->getDataLayout());
    const std::vector<llvm::Function*> entries = emit(plan, module);
    load_routines(module, entries);
    prepare_functions(module, entries, plan);
    set_constant(module, "headway_known_leaves", plan.program.known_leaves);
    set_constant(module, "headway_may_tick", plan.program.counts_ticks ? 1 : 0);
    set_constant(module, "headway_traits", plan.program.traits);
    set_constant(module, "headway_slots", plan.program.copied_slots);
    for (llvm::Function* function : entries) {
      if (!suffix.empty()) function->setName(function->getName().str() + suffix);
      built.entries.push_back(function->getName().str());
      std::string faults;
      llvm::raw_string_ostream stream(faults);
      if (llvm::verifyFunction(*function, &stream)) throw InternalError("the generated code is not valid: " + faults);
    }
    if (!is_huge(plan.program)) optimise(module, *machine_);
    return built;
  }

  std::vector<void*> compile(const Plan& plan) {
    if (const auto known = compiled_.find(plan.program); known != compiled_.end()) return known->second;
    auto context = std::make_unique<llvm::LLVMContext>();
    context->setDiscardValueNames(true);
    Built built = build(plan, "/" + std::to_string(compiled_.size()), *context);
    require(jit_->addIRModule({std::move(built.module), std::move(context)}));
    std::vector<void*> functions;
    for (const std::string& name : built.entries) functions.push_back(require(jit_->lookup(name)).toPtr<void*>());
    return compiled_[plan.program] = functions;
  }

  size_t compilations() const { return compiled_.size(); }

 private:
  orc::JITTargetMachineBuilder target_;
  std::unique_ptr<llvm::TargetMachine> machine_;
  std::unique_ptr<orc::LLJIT> jit_;
  std::map<Program, std::vector<void*>> compiled_;
};

Jit::Jit() = default;
Jit::~Jit() = default;

Jit::Engine& Jit::engine() {
  if (!engine_) engine_ = std::make_unique<Engine>();
  return *engine_;
}

sim::Simulator Jit::compile(const graph::Graph& graph, const Plan& plan) {
  const std::scoped_lock lock(mutex_);
  std::vector<void*> functions = engine().compile(plan);
  if (plan.recurrences) return {graph, plan.image, nullptr, &*plan.recurrences, std::move(functions)};
  return {graph, plan.image, reinterpret_cast<sim::Program>(functions.front())};
}

std::string Jit::print(const Plan& plan) {
  llvm::LLVMContext context;
  std::string text;
  llvm::raw_string_ostream stream(text);
  engine().build(plan, "", context).module->print(stream, nullptr);
  return text;
}

size_t Jit::compilations() const { return engine_ ? engine_->compilations() : 0; }

}  // namespace headway::codegen
