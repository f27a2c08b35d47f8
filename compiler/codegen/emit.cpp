#include "compiler/codegen/emit.hpp"

#include <llvm/IR/IRBuilder.h>
#include <llvm/IR/Module.h>

#include "runtime/base/errors.hpp"
#include "runtime/base/invariant.hpp"
#include "runtime/kernel/event_set.hpp"

namespace headway::codegen {
namespace {

using graph::Op;
using llvm::Value;
using machine::ColumnCode;
using machine::Instruction;
using machine::Opcode;
using machine::Routine;

HEADWAY_ROUTINE(take_next_event);
HEADWAY_ROUTINE(current_time);
HEADWAY_ROUTINE(handler_of);
HEADWAY_ROUTINE(handler_block);
HEADWAY_ROUTINE(hash_member);

Value* call_routine(llvm::IRBuilder<>& ir, Routine routine, llvm::ArrayRef<Value*> arguments) {
  llvm::Function* callee = ir.GetInsertBlock()->getModule()->getFunction(routine.name);
  if (callee == nullptr || callee->arg_size() != arguments.size())
    throw InternalError("the kernel has no routine " + std::string(routine.name));
  return ir.CreateCall(callee, arguments);
}

std::vector<Value*> operands_of(const Instruction& instruction, const std::vector<Value*>& values) {
  std::vector<Value*> operands;
  for (const machine::ValueId operand : instruction.operands) operands.push_back(values[operand.index]);
  return operands;
}

/// The operators of expressions, on doubles or on vectors of them.
class Arithmetic {
 public:
  Arithmetic(llvm::IRBuilder<>& ir, llvm::Type* type) : ir_(ir), type_(type) {}

  Value* operate(Op op, const std::vector<Value*>& operands) {
    return op == Op::Pick ? pick(operands) : apply(op, operands.front(), operands.back());
  }
  Value* number(double value) { return llvm::ConstantFP::get(type_, value); }
  Value* as_number(Value* condition) { return ir_.CreateUIToFP(condition, type_); }
  Value* truth(Value* value) {
    return value->getType()->isFPOrFPVectorTy() ? ir_.CreateFCmpUNE(value, number(0)) : ir_.CreateIsNotNull(value);
  }

 private:
  Value* floor(Value* value) { return ir_.CreateUnaryIntrinsic(llvm::Intrinsic::floor, value); }
  Value* either(Value* take_first, Value* a, Value* b) {
    return ir_.CreateSelect(ir_.CreateOr(take_first, ir_.CreateFCmpUNO(a, a)), a, b);
  }

  Value* pick(const std::vector<Value*>& operands) {
    Value* result = operands[1];
    for (size_t i = 2; i < operands.size(); ++i) {
      result =
          ir_.CreateSelect(ir_.CreateFCmpOEQ(operands[0], number(static_cast<double>(i - 1))), operands[i], result);
    }
    return result;
  }

  /// Gives what graph::apply does.
  Value* apply(Op op, Value* a, Value* b) {
    switch (op) {
      case Op::Negate: return ir_.CreateFNeg(a);
      case Op::Not: return as_number(ir_.CreateNot(truth(a)));
      case Op::Abs: return ir_.CreateUnaryIntrinsic(llvm::Intrinsic::fabs, a);
      case Op::Sqrt: return ir_.CreateUnaryIntrinsic(llvm::Intrinsic::sqrt, a);
      case Op::Exp: return ir_.CreateUnaryIntrinsic(llvm::Intrinsic::exp, a);
      case Op::Log: return ir_.CreateUnaryIntrinsic(llvm::Intrinsic::log, a);
      case Op::Floor: return floor(a);
      case Op::Ceil: return ir_.CreateUnaryIntrinsic(llvm::Intrinsic::ceil, a);
      case Op::Add: return ir_.CreateFAdd(a, b);
      case Op::Subtract: return ir_.CreateFSub(a, b);
      case Op::Multiply: return ir_.CreateFMul(a, b);
      case Op::Divide: return ir_.CreateFDiv(a, b);
      case Op::Power: return ir_.CreateBinaryIntrinsic(llvm::Intrinsic::pow, a, b);
      case Op::Min: return either(ir_.CreateFCmpOLT(a, b), a, b);
      case Op::Max: return either(ir_.CreateFCmpOGT(a, b), a, b);
      case Op::Mod: return ir_.CreateFSub(a, ir_.CreateFMul(b, floor(ir_.CreateFDiv(a, b))));
      case Op::Less: return as_number(ir_.CreateFCmpOLT(a, b));
      case Op::LessEqual: return as_number(ir_.CreateFCmpOLE(a, b));
      case Op::Equal: return as_number(ir_.CreateFCmpOEQ(a, b));
      case Op::NotEqual: return as_number(ir_.CreateFCmpUNE(a, b));
      case Op::And: return as_number(ir_.CreateAnd(truth(a), truth(b)));
      case Op::Or: return as_number(ir_.CreateOr(truth(a), truth(b)));
      case Op::Hash: return hash(a, b);
      default: throw InternalError("a leaf of an expression reached the emitter as an operator");
    }
  }

  Value* hash(Value* key, Value* members) {
    if (!type_->isVectorTy()) return call_routine(ir_, hash_member, {key, members});
    for (uint64_t lane = 0; lane < kernel::lanes; ++lane) {
      Value* const member = call_routine(
          ir_, hash_member, {ir_.CreateExtractElement(key, lane), ir_.CreateExtractElement(members, lane)});
      key = ir_.CreateInsertElement(key, member, lane);
    }
    return key;
  }

  llvm::IRBuilder<>& ir_;
  llvm::Type* type_;
};

llvm::Function* emit_column_function(const ColumnCode& code, llvm::Module& module) {
  llvm::IRBuilder<> ir(module.getContext());
  llvm::Type* const pointer = ir.getPtrTy();
  llvm::Type* const vector = llvm::FixedVectorType::get(ir.getDoubleTy(), kernel::lanes);
  llvm::Function* const function = llvm::Function::Create(
      llvm::FunctionType::get(ir.getVoidTy(), {pointer, pointer, pointer, ir.getInt64Ty()}, false),
      llvm::Function::ExternalLinkage, "formula", module);
  function->setDoesNotThrow();
  const auto block = [&](const char* name) { return llvm::BasicBlock::Create(ir.getContext(), name, function); };
  llvm::BasicBlock* const entry = block("entry");
  llvm::BasicBlock* const loop = block("rows");
  llvm::BasicBlock* const done = block("done");
  ir.SetInsertPoint(entry);
  std::vector<Value*> values(code.size());
  for (size_t i = 0; i < code.size(); ++i) {
    const auto item = [&](llvm::Type* type, unsigned list) {
      return ir.CreateLoad(type, ir.CreateConstInBoundsGEP1_64(type, function->getArg(list), code[i].immediate));
    };
    if (code[i].opcode == Opcode::Pointer) values[i] = item(pointer, 1);
    if (code[i].opcode == Opcode::Number) values[i] = ir.CreateVectorSplat(kernel::lanes, item(ir.getDoubleTy(), 2));
  }
  ir.CreateBr(loop);
  ir.SetInsertPoint(loop);
  llvm::PHINode* const row = ir.CreatePHI(ir.getInt64Ty(), 2, "row");
  const auto at_row = [&](Value* column) { return ir.CreateInBoundsGEP(ir.getDoubleTy(), column, row); };
  for (size_t i = 0; i < code.size(); ++i) {
    if (code[i].opcode == Opcode::Pointer)
      values[i] = ir.CreateAlignedLoad(vector, at_row(values[i]), llvm::Align(sizeof(double)));
    if (code[i].opcode == Opcode::Operator)
      values[i] = Arithmetic(ir, vector).operate(code[i].op, operands_of(code[i], values));
  }
  ir.CreateAlignedStore(values.back(), at_row(function->getArg(0)), llvm::Align(sizeof(double)));
  Value* const next = ir.CreateAdd(row, ir.getInt64(kernel::lanes));
  row->addIncoming(ir.getInt64(0), entry);
  row->addIncoming(next, loop);
  ir.CreateCondBr(ir.CreateICmpULT(next, function->getArg(3)), loop, done);
  ir.SetInsertPoint(done);
  ir.CreateRetVoid();
  return function;
}

class Emitter {
 public:
  Emitter(const Plan& plan, llvm::Module& module)
      : plan_(plan),
        ir_(module.getContext()),
        arithmetic_(ir_, ir_.getDoubleTy()),
        function_(
            llvm::Function::Create(llvm::FunctionType::get(ir_.getVoidTy(), {ir_.getPtrTy(), ir_.getPtrTy()}, false),
                                   llvm::Function::ExternalLinkage, "simulate", module)),
        state_(function_->getArg(0)),
        records_(function_->getArg(1)) {}

  llvm::Function* emit() {
    function_->setDoesNotThrow();
    state_->setName("state");
    records_->setName("records");
    ir_.SetInsertPoint(new_block("entry"));
    request_ = ir_.CreateAlloca(ir_.getPtrTy(), nullptr, "request");
    record_ = ir_.CreateAlloca(ir_.getPtrTy(), nullptr, "record");
    next_event_ = new_block("next_event");
    for (const std::string& name : plan_.block_names) blocks_.push_back(new_block(name));
    ir_.CreateBr(next_event_);
    emit_event_loop();
    for (size_t i = 0; i < blocks_.size(); ++i) emit_block(plan_.program.blocks[i], blocks_[i]);
    return function_;
  }

 private:
  llvm::BasicBlock* new_block(const std::string& name) {
    return llvm::BasicBlock::Create(ir_.getContext(), name, function_);
  }

  Value* call(Routine routine, llvm::ArrayRef<Value*> arguments) { return call_routine(ir_, routine, arguments); }

  Value* word(Value* record, uint64_t index) { return ir_.CreateConstInBoundsGEP1_64(ir_.getInt64Ty(), record, index); }

  void emit_event_loop() {
    llvm::BasicBlock* const dispatch = new_block("dispatch");
    llvm::BasicBlock* const done = new_block("return_to_host");
    ir_.SetInsertPoint(next_event_);
    // Nothing is carried from one event to the next.
    ir_.CreateStore(llvm::PoisonValue::get(ir_.getPtrTy()), request_);
    timer_ = call(take_next_event, {state_});
    ir_.CreateCondBr(ir_.CreateICmpEQ(timer_, ir_.getInt64(kernel::no_event)), done, dispatch);
    ir_.SetInsertPoint(done);
    ir_.CreateRetVoid();
    ir_.SetInsertPoint(dispatch);
    now_ = call(current_time, {state_});
    jump(call(handler_of, {state_, timer_}), plan_.program.handlers, call(handler_block, {state_, timer_}));
  }

  void jump(Value* record, const std::set<BlockId>& targets, Value* block = nullptr) {
    ir_.CreateStore(record, record_);
    llvm::BasicBlock* const last = targets.empty() ? next_event_ : blocks_[targets.rbegin()->index];
    if (targets.size() <= 1) {
      ir_.CreateBr(last);
      return;
    }
    llvm::SwitchInst* const choice =
        ir_.CreateSwitch(block != nullptr ? block : ir_.CreateLoad(ir_.getInt64Ty(), record), last);
    for (const BlockId target : targets) {
      if (blocks_[target.index] != last) choice->addCase(ir_.getInt64(target.index), blocks_[target.index]);
    }
  }

  void emit_block(const Block& block, llvm::BasicBlock* start) {
    ir_.SetInsertPoint(start);
    Value* const record =
        block.only_record ? word(records_, *block.only_record) : ir_.CreateLoad(ir_.getPtrTy(), record_);
    std::vector<Value*> values;
    for (const Instruction& instruction : block.code.instructions)
      values.push_back(emit_instruction(instruction, record, operands_of(instruction, values)));
    for (size_t i = 0; i < block.code.exits.size(); ++i) {
      const machine::Exit& exit = block.code.exits[i];
      llvm::BasicBlock* otherwise = nullptr;
      if (exit.condition) {
        llvm::BasicBlock* const taken = new_block("");
        otherwise = new_block("");
        ir_.CreateCondBr(arithmetic_.truth(values[exit.condition->index]), taken, otherwise);
        ir_.SetInsertPoint(taken);
      }
      jump(exit.record ? values[exit.record->index] : record, block.targets[i]);
      if (otherwise != nullptr) ir_.SetInsertPoint(otherwise);
    }
  }

  Value* emit_instruction(const Instruction& instruction, Value* record, const std::vector<Value*>& operands) {
    switch (instruction.opcode) {
      case Opcode::State: return state_;
      case Opcode::Timer: return timer_;
      case Opcode::Now: return now_;
      case Opcode::Request: return ir_.CreateLoad(ir_.getPtrTy(), request_);
      case Opcode::SetRequest: return ir_.CreateStore(operands.front(), request_);
      case Opcode::Number: return ir_.CreateLoad(ir_.getDoubleTy(), word(record, instruction.immediate));
      case Opcode::Pointer: return ir_.CreateLoad(ir_.getPtrTy(), word(record, instruction.immediate));
      case Opcode::Address: return word(record, instruction.immediate);
      case Opcode::Integer: return ir_.getInt64(instruction.immediate);
      case Opcode::Literal: return arithmetic_.number(std::bit_cast<double>(instruction.immediate));
      case Opcode::Null: return llvm::ConstantPointerNull::get(ir_.getPtrTy());
      case Opcode::Operator: return arithmetic_.operate(instruction.op, operands);
      case Opcode::Slot:
      case Opcode::Draw: report_broken_invariant("assembling has replaced every slot and draw");
      case Opcode::Call: break;
    }
    return call(instruction.routine, operands);
  }

  const Plan& plan_;
  llvm::IRBuilder<> ir_;
  Arithmetic arithmetic_;
  llvm::Function* function_;
  Value* state_;
  Value* records_;
  /// Variables, which the optimiser turns into registers.
  Value* request_ = nullptr;
  Value* record_ = nullptr;
  Value* timer_ = nullptr;
  Value* now_ = nullptr;
  llvm::BasicBlock* next_event_ = nullptr;
  std::vector<llvm::BasicBlock*> blocks_;
};

}  // namespace

std::vector<llvm::Function*> emit(const Plan& plan, llvm::Module& module) {
  if (!plan.recurrences) return {Emitter(plan, module).emit()};
  std::vector<llvm::Function*> functions;
  for (const auto& function : plan.program.functions) {
    const auto* routine = std::get_if<Routine>(&function);
    functions.push_back(routine != nullptr ? module.getFunction(routine->name)
                                           : emit_column_function(std::get<ColumnCode>(function), module));
  }
  return functions;
}

}  // namespace headway::codegen
